// Finds and parses the NAL units of H.264 and HEVC samples. Malformed input is
// safe to pass.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/strings/string_view.h"
#include "segue/v1/media.pb.h"
#include "tools/packager/track.h"

namespace segue::packager {

// NAL unit types (H.264 table 7-1, H.265 table 7-1).
inline constexpr int kH264Idr = 5;
inline constexpr int kH264Sps = 7;
inline constexpr int kH264Pps = 8;
inline constexpr int kH264Delimiter = 9;
inline constexpr int kHevcRaslN = 8;
inline constexpr int kHevcRaslR = 9;
inline constexpr int kHevcFirstIrap = 16;
inline constexpr int kHevcCra = 21;
inline constexpr int kHevcVps = 32;
inline constexpr int kHevcPps = 34;
inline constexpr int kHevcDelimiter = 35;

struct NalUnit {
  int type = 0;
  bool is_slice = false;
  // Only those of the base layer, which is the one that browsers decode.
  bool is_parameter_set = false;
  // Both count from the start of the sample.
  uint32_t header_offset = 0;
  uint32_t end_offset = 0;
};

bool IsHevc(const v1::VideoEncoding& encoding);

// Reads only the units' headers, and stops at the first malformed one.
std::vector<NalUnit> ReadUnits(const v1::VideoEncoding& encoding,
                               const Track& video, const Sample& sample);

// Whether an H.264 sequence parameter set, given with its NAL header, lets
// pictures be coded as fields.
bool H264SpsAllowsFields(absl::string_view sps);

}  // namespace segue::packager
