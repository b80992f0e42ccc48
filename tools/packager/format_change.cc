#include "tools/packager/format_change.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/mp4/bytes.h"
#include "tools/packager/nal_units.h"

namespace segue::packager {
namespace {

// Remembers the first value that it is given.
template <typename T>
class FirstValue {
 public:
  // Returns false for an absent value.
  bool DiffersFrom(const std::optional<T>& value) {
    if (!first_.has_value()) first_ = value;
    return value.has_value() && value != first_;
  }

 private:
  std::optional<T> first_;
};

std::string ReadStart(const Track& track, const Sample& sample, int64_t bytes) {
  return track.file.Read(sample.offset, std::min<int64_t>(bytes, sample.bytes));
}

// Transport streams may pad a NAL unit with zeros.
absl::string_view WithoutPadding(absl::string_view unit) {
  return unit.substr(0, unit.find_last_not_of('\0') + 1);
}

VideoFormatChange FindNewParameterSets(const v1::VideoEncoding& encoding,
                                       const Track& video) {
  // The sample entry gives each parameter set a 16-bit length.
  constexpr int64_t kMaxParameterSetBytes = 1 << 16;
  std::set<absl::string_view> declared;
  for (mp4::ByteReader in(encoding.parameter_sets()); !in.rest().empty();) {
    declared.insert(
        WithoutPadding(in.Bytes(in.Number(encoding.nal_length_bytes()))));
  }
  VideoFormatChange change;
  for (const Sample& sample : video.samples) {
    for (const NalUnit& unit : ReadUnits(encoding, video, sample)) {
      if (!unit.is_parameter_set) continue;
      const std::string bytes = video.file.Read(
          sample.offset + unit.header_offset,
          std::min<int64_t>(unit.end_offset - unit.header_offset,
                            kMaxParameterSetBytes));
      if (declared.contains(WithoutPadding(bytes))) continue;
      change.found = true;
      change.may_be_interlaced |=
          unit.type == kH264Sps && H264SpsAllowsFields(bytes);
    }
  }
  return change;
}

// What a VP9 frame's header states. Most frames inherit both fields.
struct Vp9Format {
  // The profile, bit depth and chroma subsampling.
  std::optional<uint32_t> pixel_format;
  std::optional<uint32_t> size;
};

// VP9 bitstream specification, 6.2.
Vp9Format ReadVp9Format(absl::string_view frame) {
  constexpr uint32_t kFrameMarker = 2;
  constexpr uint32_t kSyncCode = 0x498342;
  constexpr uint32_t kRgb = 7;
  mp4::BitReader in(frame);
  if (in.Bits(2) != kFrameMarker) return {};
  uint32_t profile = in.Bits(1);
  profile |= in.Bits(1) << 1;
  if (profile == 3) in.Bits(1);
  if (in.Bits(1) != 0) return {};  // show_existing_frame
  const bool keyframe = in.Bits(1) == 0;
  const bool shown = in.Bits(1) != 0;
  const bool error_resilient = in.Bits(1) != 0;
  if (!keyframe) {
    if (!shown && in.Bits(1) != 0) return {};  // intra_only
    if (!error_resilient) in.Bits(2);          // reset_frame_context
    in.Bits(20);                               // The reference frames
    if (in.Bits(3) != 0) return {};            // It has the size of one of them
    return {.size = in.Bits(32)};
  }
  if (in.Bits(24) != kSyncCode) return {};
  const uint32_t depth = profile >= 2 ? in.Bits(1) : 0;
  const bool rgb = in.Bits(3) == kRgb;
  if (!rgb) in.Bits(1);  // color_range
  const uint32_t subsampling = profile % 2 == 1 ? in.Bits(rgb ? 1 : 3) : 0;
  return {.pixel_format = profile << 4 | depth << 3 | subsampling,
          .size = in.Bits(32)};
}

bool Vp9FormatChanges(const Track& video) {
  constexpr int64_t kHeaderBytes = 16;
  FirstValue<uint32_t> pixel_format;
  FirstValue<uint32_t> size;
  for (const Sample& sample : video.samples) {
    const Vp9Format format =
        ReadVp9Format(ReadStart(video, sample, kHeaderBytes));
    if (pixel_format.DiffersFrom(format.pixel_format) ||
        size.DiffersFrom(format.size)) {
      return true;
    }
  }
  return false;
}

// Returns the sequence header among a sample's first OBUs (AV1, 5.3).
std::optional<std::string> FindAv1SequenceHeader(absl::string_view sample) {
  constexpr uint32_t kSequenceHeader = 1;
  for (mp4::ByteReader in(sample); !in.rest().empty();) {
    const uint32_t header = in.U8();
    if ((header & 4) != 0) in.Skip(1);  // obu_extension_flag
    uint64_t size = in.rest().size();
    if ((header & 2) != 0) {  // obu_has_size_field
      size = 0;
      for (int shift = 0; shift < 56; shift += 7) {
        const uint64_t byte = in.U8();
        size |= (byte & 0x7f) << shift;
        if (byte < 0x80) break;
      }
    }
    const absl::string_view payload = in.Bytes(size);
    if (in.ok() && (header >> 3 & 0xf) == kSequenceHeader) {
      return std::string(payload);
    }
  }
  return std::nullopt;
}

// The type of an AAC frame's first element tells stereo from mono and 5.1
// (ISO 14496-3, 4.4.2.1). A frame may also start with data or fill.
std::optional<uint32_t> ReadAacFormat(absl::string_view frame) {
  constexpr uint32_t kChannelPair = 1;
  const uint32_t element = mp4::BitReader(frame).Bits(3);
  if (frame.empty() || element > kChannelPair) return std::nullopt;
  return element;
}

// Returns the codes for the rate, channels and bit depth (RFC 9639, 9.1).
std::optional<uint32_t> ReadFlacFormat(absl::string_view frame) {
  constexpr uint32_t kSyncCode = 0x7ffc;
  mp4::BitReader in(frame);
  if (in.Bits(15) != kSyncCode) return std::nullopt;
  const uint32_t rate = in.Bits(9) & 0xf;
  const uint32_t channels = in.Bits(4);
  // Codes from 8 are ways to code stereo, which an encoder picks for each
  // frame.
  return rate << 8 | (channels >= 8 ? 1 : channels) << 4 | in.Bits(3);
}

// Whether `read` finds two different formats in the samples' first bytes.
template <typename T>
bool HeadersDiffer(const Track& track, int64_t bytes,
                   std::optional<T> (*read)(absl::string_view)) {
  FirstValue<T> first;
  return std::any_of(
      track.samples.begin(), track.samples.end(), [&](const Sample& sample) {
        return first.DiffersFrom(read(ReadStart(track, sample, bytes)));
      });
}

struct AdtsHeader {
  // The profile, rate and channels.
  uint32_t format = 0;
  size_t frame_bytes = 0;
};

// ISO 14496-3, 1.A.2.2.
std::optional<AdtsHeader> ReadAdtsHeader(absl::string_view bytes) {
  constexpr size_t kHeaderBytes = 7;
  constexpr uint32_t kPrivateBit = 0x0200;
  mp4::ByteReader in(bytes);
  if ((in.U16() & 0xfff6) != 0xfff0) return std::nullopt;
  const uint32_t fields = in.U32();
  const AdtsHeader header{.format = fields >> 16 & 0xffc0 & ~kPrivateBit,
                          .frame_bytes = fields >> 5 & 0x1fff};
  if (header.frame_bytes < kHeaderBytes) return std::nullopt;
  return header;
}

}  // namespace

VideoFormatChange FindVideoFormatChange(const v1::VideoEncoding& encoding,
                                        const Track& video) {
  constexpr int64_t kAv1StartBytes = 512;
  if (encoding.nal_length_bytes() > 0) {
    return FindNewParameterSets(encoding, video);
  }
  return {.found = absl::StartsWith(encoding.codec(), "vp09")
                       ? Vp9FormatChanges(video)
                       : HeadersDiffer(video, kAv1StartBytes,
                                       FindAv1SequenceHeader)};
}

bool AudioFormatChanges(const v1::AudioEncoding& encoding, const Track& audio) {
  if (encoding.codec() == "flac") {
    return HeadersDiffer(audio, 4, ReadFlacFormat);
  }
  return absl::StartsWith(encoding.codec(), "mp4a") &&
         HeadersDiffer(audio, 1, ReadAacFormat);
}

bool AdtsFormatChanges(const MediaFile& adts) {
  constexpr int64_t kPieceBytes = 1 << 16;
  // Holds the longest frame and the header after it.
  constexpr size_t kLookAheadBytes = (1 << 13) + 8;
  FirstValue<uint32_t> first;
  for (int64_t offset = 0; offset < adts.size();) {
    const std::string piece = adts.Read(offset, kPieceBytes + kLookAheadBytes);
    if (piece.empty()) break;
    absl::string_view rest = piece;
    while (!rest.empty() && piece.size() - rest.size() < kPieceBytes) {
      const std::optional<AdtsHeader> header = ReadAdtsHeader(rest);
      const std::optional<AdtsHeader> next =
          header.has_value()
              ? ReadAdtsHeader(absl::ClippedSubstr(rest, header->frame_bytes))
              : std::nullopt;
      if (!header.has_value() || !next.has_value()) {
        rest.remove_prefix(1);
        continue;
      }
      // Damaged bytes can look like one header, but hardly like two that agree.
      if (next->format == header->format && first.DiffersFrom(header->format)) {
        return true;
      }
      rest.remove_prefix(header->frame_bytes);
    }
    offset += std::ssize(piece) - std::ssize(rest);
  }
  return false;
}

// The list starts with "#extradata STREAM, SIZE, HASH" for each stream. A
// packet is "STREAM, DTS, PTS, DURATION, SIZE, HASH", and then, if it has side
// data such as a new configuration, "S=COUNT" and a size and hash for each.
std::set<int> StreamsWithNewConfiguration(std::istream& framehash) {
  constexpr size_t kFirstSideData = 7;
  // The size of the side data that trims an audio frame.
  constexpr absl::string_view kSkipSamplesBytes = "10";
  std::map<int, std::string> declared;
  std::set<int> started;
  std::set<int> streams;
  for (std::string line; std::getline(framehash, line);) {
    absl::StrReplaceAll({{" ", ""}}, &line);
    absl::string_view text = line;
    const bool declares = absl::ConsumePrefix(&text, "#extradata");
    const std::vector<absl::string_view> fields = absl::StrSplit(text, ',');
    int stream = 0;
    if (!absl::SimpleAtoi(fields[0], &stream)) continue;
    // FFmpeg 5.1 adds the whole stream's side data, such as Dolby Vision's, to
    // its first packet, and the list does not give the type of side data.
    if (!declares && started.insert(stream).second) continue;
    for (size_t i = declares ? 1 : kFirstSideData; i + 1 < fields.size();
         i += 2) {
      std::string configuration = absl::StrCat(fields[i], ",", fields[i + 1]);
      if (declares) {
        declared[stream] = std::move(configuration);
      } else if (fields[i] != kSkipSamplesBytes &&
                 configuration != declared[stream]) {
        streams.insert(stream);
      }
    }
  }
  return streams;
}

}  // namespace segue::packager
