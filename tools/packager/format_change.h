// Notices a change of picture or sound format inside a copied track. A stored
// clip describes each track once, so such a track must be converted.
//
// These read the headers of every frame and decode nothing. Malformed input is
// safe to pass.
#pragma once

#include <istream>
#include <set>

#include "segue/v1/media.pb.h"
#include "tools/packager/media_file.h"
#include "tools/packager/track.h"

namespace segue::packager {

struct VideoFormatChange {
  bool found = false;
  // Whether any of the later formats may be interlaced.
  bool may_be_interlaced = false;
};

// Looks for H.264 or HEVC parameter sets that the sample entry lacks, and for
// VP9 frame headers or AV1 sequence headers that differ from the first.
VideoFormatChange FindVideoFormatChange(const v1::VideoEncoding& encoding,
                                        const Track& video);

// Whether the AAC or FLAC frames differ in what their own headers state. Opus
// frames may differ freely.
bool AudioFormatChanges(const v1::AudioEncoding& encoding, const Track& audio);

// Whether the profile, rate or channels change in a file of AAC frames with
// ADTS headers. Copying into MP4 removes those headers.
bool AdtsFormatChanges(const MediaFile& adts);

// Reads the output of `ffmpeg -f framehash`, and returns the numbers of the
// streams whose container switches to another codec configuration, as MP4 does
// with a second sample description. Copying into MP4 keeps only the first.
std::set<int> StreamsWithNewConfiguration(std::istream& framehash);

}  // namespace segue::packager
