#include "tools/packager/encodings.h"

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/mp4/audio_encoding.h"
#include "common/mp4/boxes.h"
#include "common/mp4/bytes.h"
#include "common/mp4/video_range.h"

namespace segue::packager {
namespace {

using mp4::ByteReader;
using mp4::ByteWriter;
using mp4::FindBox;

// The size of the fields between an audio sample entry's header and its boxes.
constexpr size_t kAudioFieldBytes = 28;

void CopyUnits(ByteReader& in, uint32_t count, v1::VideoEncoding& video) {
  for (uint32_t i = 0; i < count && in.ok(); ++i) {
    const absl::string_view unit = in.Bytes(in.U16());
    ByteWriter out;
    out.Number(unit.size(), video.nal_length_bytes()).Bytes(unit);
    video.mutable_parameter_sets()->append(out.Take());
  }
}

// The records and codec strings of these two are in ISO 14496-15.
bool ReadH264(absl::string_view avcc, v1::VideoEncoding& video) {
  ByteReader in(avcc);
  video.set_codec(absl::StrFormat("avc1.%06x", in.Skip(1).Number(3)));
  video.set_nal_length_bytes((in.U8() & 3) + 1);
  CopyUnits(in, in.U8() & 0x1f, video);
  CopyUnits(in, in.U8(), video);
  return in.ok() && !video.parameter_sets().empty();
}

bool ReadHevc(absl::string_view hvcc, v1::VideoEncoding& video) {
  ByteReader in(hvcc);
  const uint32_t profile = in.Skip(1).U8();
  const uint32_t compatible = in.U32();
  uint32_t reversed = 0;
  for (int i = 0; i < 32; ++i) reversed |= (compatible >> i & 1) << (31 - i);
  absl::string_view constraints = in.Bytes(6);
  while (!constraints.empty() && constraints.back() == 0) {
    constraints.remove_suffix(1);
  }
  std::string codec =
      absl::StrFormat("hvc1.%d.%X.%c%d", profile & 0x1f, reversed,
                      (profile & 0x20) != 0 ? 'H' : 'L', in.U8());
  for (const char byte : constraints) {
    absl::StrAppendFormat(&codec, ".%02X", static_cast<uint8_t>(byte));
  }
  video.set_codec(codec);
  video.set_nal_length_bytes((in.Skip(8).U8() & 3) + 1);
  for (uint32_t arrays = in.U8(); arrays > 0; --arrays) {
    constexpr uint32_t kLastParameterSet = 34;
    const uint32_t type = in.U8() & 0x3f;
    v1::VideoEncoding ignored;
    CopyUnits(in, in.U16(), type <= kLastParameterSet ? video : ignored);
  }
  return in.ok() && !video.parameter_sets().empty();
}

bool ReadVp9(absl::string_view vpcc, v1::VideoEncoding& video) {
  ByteReader in(vpcc);
  const uint32_t profile = in.Skip(4).U8();
  const uint32_t level = in.U8();
  video.set_codec(absl::StrFormat("vp09.%02d.%02d.%02d", profile,
                                  level == 0 ? 10 : level, in.U8() >> 4));
  return in.ok();
}

bool ReadAv1(absl::string_view av1c, v1::VideoEncoding& video) {
  ByteReader in(av1c);
  const uint32_t profile_and_level = in.Skip(1).U8();
  const uint32_t format = in.U8();
  video.set_codec(absl::StrFormat(
      "av01.%d.%02d%c.%02d", profile_and_level >> 5, profile_and_level & 0x1f,
      (format & 0x80) != 0 ? 'H' : 'M', (format & 0x40) != 0 ? 10 : 8));
  return in.ok();
}

// Skips the start of an MPEG-4 descriptor and returns its length.
uint32_t EnterDescriptor(ByteReader& in) {
  in.Skip(1);
  uint32_t length = 0;
  for (int i = 0; i < 4; ++i) {
    const uint32_t byte = in.U8();
    length = length << 7 | (byte & 0x7f);
    if (byte < 0x80) break;
  }
  return length;
}

absl::string_view AacConfig(absl::string_view esds) {
  ByteReader in(esds);
  EnterDescriptor(in.Skip(4));
  EnterDescriptor(in.Skip(3));
  return in.Bytes(EnterDescriptor(in.Skip(13)));
}

}  // namespace

std::optional<v1::VideoEncoding> ReadVideoEncoding(
    absl::string_view sample_entry, absl::string_view geometry) {
  ByteReader in(sample_entry);
  const absl::string_view type = in.Skip(4).Bytes(4);
  const absl::string_view fields = in.Bytes(mp4::kVideoFieldBytes);
  const absl::string_view boxes = in.rest();
  v1::VideoEncoding video;
  const bool known =
      (type == "avc1" && ReadH264(FindBox(boxes, {"avcC"}), video)) ||
      (type == "hvc1" && ReadHevc(FindBox(boxes, {"hvcC"}), video)) ||
      (type == "vp09" && ReadVp9(FindBox(boxes, {"vpcC"}), video)) ||
      (type == "av01" && ReadAv1(FindBox(boxes, {"av1C"}), video));
  if (!known) return std::nullopt;

  // The encoder's name and the bit rate would make like clips seem unlike.
  constexpr size_t kNameOffset = 42;
  constexpr size_t kNameBytes = 32;
  ByteWriter entry;
  entry.Open(type).Bytes(fields.substr(0, kNameOffset)).Zeros(kNameBytes);
  entry.Bytes(fields.substr(kNameOffset + kNameBytes));
  for (const mp4::Box& box : mp4::SplitBoxes(boxes)) {
    if (box.type != "btrt") entry.Bytes(box.whole);
  }
  video.set_sample_entry(entry.Close().Take());
  video.set_geometry(static_cast<std::string>(geometry));

  ByteReader shape(geometry);
  const bool rotated = shape.U32() == 0;
  uint32_t width = (shape.Skip(32).U32() + uint64_t{0x8000}) >> 16;
  uint32_t height = shape.U32() >> 16;
  if (rotated) std::swap(width, height);
  video.set_width(width);
  video.set_height(height);
  return video;
}

std::optional<v1::AudioEncoding> ReadAudioEncoding(
    absl::string_view sample_entry) {
  ByteReader in(sample_entry);
  const absl::string_view type = in.Skip(4).Bytes(4);
  const absl::string_view boxes = in.Skip(kAudioFieldBytes).rest();
  if (type == "mp4a") {
    return mp4::AacEncoding(AacConfig(FindBox(boxes, {"esds"})));
  }
  if (type == "Opus") return mp4::OpusEncoding(FindBox(boxes, {"dOps"}));
  if (type == "fLaC") return mp4::FlacEncoding(FindBox(boxes, {"dfLa"}));
  return std::nullopt;
}

}  // namespace segue::packager
