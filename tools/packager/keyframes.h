// Finds where in a video track a viewer can really start.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "segue/v1/media.pb.h"
#include "tools/packager/track.h"

namespace segue::packager {

// Drops the pictures at either end that are never shown, and leaves as
// keyframes only the samples that decode cleanly after any other clip.
//
// Returns why the track must be converted, or nothing if it can be stored as it
// is. In the first case the track is of no further use.
std::string SettleKeyframes(const v1::VideoEncoding& encoding, Track& video);

// For each sample, whether all before it are shown before it and all after it.
// Only there can a stream be cut without losing a picture.
std::vector<bool> FindCutPoints(const Track& video);

// Where in an HEVC sample each slice's NAL header lies.
std::vector<uint32_t> HevcSliceOffsets(const v1::VideoEncoding& encoding,
                                       const Track& video,
                                       const Sample& sample);

}  // namespace segue::packager
