// Builds the sample tables that let the stored fragments play as a plain MP4.
#pragma once

#include <string>

#include "segue/v1/media.pb.h"
#include "tools/packager/fragmenter.h"

namespace segue::packager {

// Returns what precedes the first fragment: a `moov` box that lists every
// sample, then the start of one `mdat` box that holds the initialisation
// segment and the fragments. A player of the whole file sees only the outer
// boxes; HLS and the splicer use only the inner ones.
//
// A segment index would be smaller, but FFmpeg, and so Chromium, loses frames
// after a seek unless every fragment in it starts with a keyframe.
std::string FileHeader(const v1::ClipIndex& index, const Fragmenter& fragments);

}  // namespace segue::packager
