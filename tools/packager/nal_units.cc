#include "tools/packager/nal_units.h"

#include <algorithm>
#include <string>

#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "common/mp4/bytes.h"

namespace segue::packager {
namespace {

// Reads an unsigned Exp-Golomb code (H.264, 9.1).
uint32_t ReadGolomb(mp4::BitReader& in) {
  int zeros = 0;
  while (zeros < 31 && in.Bits(1) == 0) ++zeros;
  return (uint32_t{1} << zeros) - 1 + in.Bits(zeros);
}

// H.264, 7.3.2.1.1.1. A scale of zero ends the list early.
void SkipScalingList(mp4::BitReader& in, int size) {
  uint8_t scale = 8;
  for (int i = 0; i < size && scale != 0; ++i) {
    const uint32_t code = ReadGolomb(in);
    scale = code % 2 == 1 ? scale + (code + 1) / 2 : scale - code / 2;
  }
}

// Skips the fields that only the High profiles have.
void SkipChromaFormat(mp4::BitReader& in) {
  const bool full_chroma = ReadGolomb(in) == 3;
  if (full_chroma) in.Bits(1);  // separate_colour_plane_flag
  ReadGolomb(in);               // bit_depth_luma_minus8
  ReadGolomb(in);               // bit_depth_chroma_minus8
  in.Bits(1);                   // qpprime_y_zero_transform_bypass_flag
  if (in.Bits(1) == 0) return;  // seq_scaling_matrix_present_flag
  for (int list = 0; list < (full_chroma ? 12 : 8); ++list) {
    if (in.Bits(1) != 0) SkipScalingList(in, list < 6 ? 16 : 64);
  }
}

void SkipPictureOrder(mp4::BitReader& in) {
  const uint32_t type = ReadGolomb(in);
  if (type == 0) ReadGolomb(in);  // log2_max_pic_order_cnt_lsb_minus4
  if (type != 1) return;
  in.Bits(1);      // delta_pic_order_always_zero_flag
  ReadGolomb(in);  // offset_for_non_ref_pic
  ReadGolomb(in);  // offset_for_top_to_bottom_field
  const uint32_t offsets = std::min(ReadGolomb(in), 255U);
  for (uint32_t i = 0; i < offsets; ++i) ReadGolomb(in);
}

}  // namespace

bool IsHevc(const v1::VideoEncoding& encoding) {
  return absl::StartsWith(encoding.codec(), "hvc1");
}

std::vector<NalUnit> ReadUnits(const v1::VideoEncoding& encoding,
                               const Track& video, const Sample& sample) {
  constexpr size_t kMaxUnits = 1024;
  const bool hevc = IsHevc(encoding);
  const int64_t prefix = encoding.nal_length_bytes();
  std::vector<NalUnit> units;
  for (int64_t at = 0;
       at + prefix < sample.bytes && units.size() < kMaxUnits;) {
    const std::string start = video.file.Read(sample.offset + at, prefix + 2);
    mp4::ByteReader in(start);
    const int64_t end = at + prefix + static_cast<int64_t>(in.Number(prefix));
    if (end > sample.bytes) break;
    NalUnit unit{.header_offset = static_cast<uint32_t>(at + prefix),
                 .end_offset = static_cast<uint32_t>(end)};
    if (hevc) {
      const uint32_t header = in.U16();
      const uint32_t layer = header >> 3 & 0x3f;
      unit.type = static_cast<int>(header >> 9 & 0x3f);
      unit.is_slice = unit.type < kHevcVps;
      unit.is_parameter_set =
          layer == 0 && unit.type >= kHevcVps && unit.type <= kHevcPps;
    } else {
      unit.type = static_cast<int>(in.U8() & 0x1f);
      unit.is_slice = unit.type >= 1 && unit.type <= kH264Idr;
      unit.is_parameter_set = unit.type == kH264Sps || unit.type == kH264Pps;
    }
    units.push_back(unit);
    at = end;
  }
  return units;
}

// H.264, 7.3.2.1.1.
bool H264SpsAllowsFields(absl::string_view sps) {
  constexpr absl::string_view kEscapedZeros("\0\0\3", 3);
  const std::string payload =
      absl::StrReplaceAll(sps, {{kEscapedZeros, kEscapedZeros.substr(0, 2)}});
  mp4::BitReader in(payload);
  const uint32_t profile = in.Bits(16) & 0xff;
  in.Bits(16);     // Constraint flags and level
  ReadGolomb(in);  // seq_parameter_set_id
  // Baseline, Main and Extended.
  if (profile != 66 && profile != 77 && profile != 88) SkipChromaFormat(in);
  ReadGolomb(in);  // log2_max_frame_num_minus4
  SkipPictureOrder(in);
  ReadGolomb(in);          // max_num_ref_frames
  in.Bits(1);              // gaps_in_frame_num_value_allowed_flag
  ReadGolomb(in);          // pic_width_in_mbs_minus1
  ReadGolomb(in);          // pic_height_in_map_units_minus1
  return in.Bits(1) == 0;  // frame_mbs_only_flag
}

}  // namespace segue::packager
