// Finds the random access points of a video track.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "segue/v1/media.pb.h"
#include "tools/packager/track.h"

namespace segue::packager {

// Drops the hidden frames at either end, and leaves marked as keyframes only
// the samples that decode cleanly straight after any other clip.
//
// Returns why the track must be converted, or "" if it can be stored as it is.
// In the first case the track is left in an unspecified state.
std::string ValidateKeyframes(const v1::VideoEncoding& encoding, Track& video);

// For each sample, whether every earlier sample is presented before it and
// before every later one. A stream cut anywhere else loses a frame.
std::vector<bool> FindCutPoints(const Track& video);

// Returns the offset within `sample` of the NAL header of each CRA slice.
std::vector<uint32_t> HevcSliceOffsets(const v1::VideoEncoding& encoding,
                                       const Track& video,
                                       const Sample& sample);

}  // namespace segue::packager
