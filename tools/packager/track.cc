#include "tools/packager/track.h"

#include <optional>
#include <utility>
#include <vector>

#include "common/mp4/boxes.h"
#include "common/mp4/bytes.h"
#include "common/mp4/timescale.h"

namespace segue::packager {
namespace {

using mp4::FindBox;

constexpr int64_t kMaxTableBytes = 16 << 20;
constexpr size_t kGeometryBytes = 44;
constexpr uint64_t kMaxSeconds = uint64_t{1} << 30;
constexpr uint32_t kMaxTimescale = 1 << 30;
constexpr uint32_t kNotSync = 0x00010000;

struct SampleDefaults {
  uint32_t duration = 0;
  uint32_t bytes = 0;
  uint32_t flags = 0;
};

// Returns the timescale, or 0 if the box is unusable.
uint32_t ReadMovie(absl::string_view moov, Track& track) {
  const absl::string_view tkhd = FindBox(moov, {"trak", "tkhd"});
  mp4::ByteReader stsd(FindBox(moov, {"trak", "mdia", "minf", "stbl", "stsd"}));
  const std::vector<mp4::Box> entries = mp4::SplitBoxes(stsd.Skip(8).rest());
  if (tkhd.size() < kGeometryBytes || entries.empty()) return 0;
  track.geometry =
      static_cast<std::string>(tkhd.substr(tkhd.size() - kGeometryBytes));
  track.sample_entry = static_cast<std::string>(entries[0].whole);
  mp4::ByteReader mdhd(FindBox(moov, {"trak", "mdia", "mdhd"}));
  const bool wide = mdhd.U8() == 1;
  const uint32_t timescale = mdhd.Skip(wide ? 19 : 11).U32();
  return timescale <= kMaxTimescale ? timescale : 0;
}

// ISO 14496-12, 8.8.7. FFmpeg is told to count offsets from the `moof`.
std::optional<SampleDefaults> ReadDefaults(absl::string_view tfhd) {
  mp4::ByteReader in(tfhd);
  const uint32_t fields = in.U32();
  in.Skip((fields & 0x02) != 0 ? 8 : 4);
  SampleDefaults defaults;
  if ((fields & 0x08) != 0) defaults.duration = in.U32();
  if ((fields & 0x10) != 0) defaults.bytes = in.U32();
  if ((fields & 0x20) != 0) defaults.flags = in.U32();
  if (!in.ok() || (fields & 0x01) != 0) return std::nullopt;
  return defaults;
}

// ISO 14496-12, 8.8.8.
bool ReadRun(absl::string_view trun, const SampleDefaults& defaults,
             int64_t moof_offset, uint32_t timescale, uint64_t& time,
             Track& track) {
  mp4::ByteReader in(trun);
  const uint32_t fields = in.U32();
  const uint32_t count = in.U32();
  if ((fields & 0x001) == 0) return false;
  int64_t offset = moof_offset + in.U32();
  const uint32_t first_flags =
      (fields & 0x004) != 0 ? in.U32() : defaults.flags;
  for (uint32_t i = 0; i < count; ++i) {
    const uint32_t duration =
        (fields & 0x100) != 0 ? in.U32() : defaults.duration;
    const uint32_t bytes = (fields & 0x200) != 0 ? in.U32() : defaults.bytes;
    uint32_t flags = i == 0 ? first_flags : defaults.flags;
    if ((fields & 0x400) != 0) flags = in.U32();
    const auto shift =
        static_cast<int32_t>((fields & 0x800) != 0 ? in.U32() : 0);
    // Samples cannot outnumber the file's bytes, which bounds their table.
    if (!in.ok() || offset + bytes > track.file.size() ||
        time / timescale > kMaxSeconds ||
        std::ssize(track.samples) >= track.file.size()) {
      return false;
    }
    track.samples.push_back(
        {.offset = offset,
         .ticks = mp4::ToTicks(static_cast<int64_t>(time) + shift, timescale),
         .bytes = bytes,
         .kind = (flags & kNotSync) != 0 ? SampleKind::kDependent
                                         : SampleKind::kKeyframe});
    track.last_duration_ticks = mp4::ToTicks(duration, timescale);
    offset += bytes;
    time += duration;
  }
  return in.ok();
}

bool ReadFragment(absl::string_view moof, int64_t moof_offset,
                  uint32_t timescale, Track& track) {
  const absl::string_view traf = FindBox(moof, {"traf"});
  if (traf.empty()) return true;
  const std::optional<SampleDefaults> defaults =
      ReadDefaults(FindBox(traf, {"tfhd"}));
  mp4::ByteReader tfdt(FindBox(traf, {"tfdt"}));
  uint64_t time = tfdt.U32() >> 24 == 1 ? tfdt.U64() : tfdt.U32();
  if (!defaults.has_value() || !tfdt.ok() || timescale == 0) return false;
  for (const mp4::Box& box : mp4::SplitBoxes(traf)) {
    if (box.type == "trun" && !ReadRun(box.contents, *defaults, moof_offset,
                                       timescale, time, track)) {
      return false;
    }
  }
  return true;
}

}  // namespace

absl::StatusOr<Track> ReadTrack(MediaFile file) {
  const auto malformed = [] {
    return absl::DataLossError("FFmpeg made a malformed MP4 of it");
  };
  Track track{.file = std::move(file)};
  uint32_t timescale = 0;
  for (int64_t offset = 0; offset < track.file.size();) {
    const int64_t remaining = track.file.size() - offset;
    const std::optional<mp4::BoxHeader> box = mp4::ReadBoxHeader(
        track.file.Read(offset, mp4::kMaxBoxHeaderBytes), remaining);
    if (!box.has_value() || box->bytes > remaining) return malformed();
    if (box->type == "moov" || box->type == "moof") {
      if (box->bytes > kMaxTableBytes) return malformed();
      const std::string contents = track.file.Read(
          offset + box->header_bytes, box->bytes - box->header_bytes);
      if (box->type == "moov") {
        timescale = ReadMovie(contents, track);
      } else if (!ReadFragment(contents, offset, timescale, track)) {
        return malformed();
      }
    }
    offset += box->bytes;
  }
  return track;
}

}  // namespace segue::packager
