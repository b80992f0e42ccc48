#include "common/model/clip_record.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "google/protobuf/stubs/common.h"

namespace segue {
namespace {

constexpr size_t kMaxNameBytes = 255;
constexpr int64_t kMaxClipBytes = int64_t{1} << 42;
// How many chunks may hold one byte.
constexpr int64_t kMaxOverlapping = 16;

}  // namespace

absl::Status CheckName(absl::string_view name) {
  const auto refuse = [name](absl::string_view why) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the name '", absl::CHexEscape(name.substr(0, 40)), "' ", why));
  };
  if (name.empty()) return refuse("is empty");
  if (name.size() > kMaxNameBytes) return refuse("is longer than 255 bytes");
  if (name == "." || name == "..") return refuse("cannot stand in a URL");
  if (std::any_of(name.begin(), name.end(), absl::ascii_iscntrl)) {
    return refuse("has a control character");
  }
  if (!google::protobuf::internal::IsStructurallyValidUTF8(
          name.data(), static_cast<int>(name.size()))) {
    return refuse("is not UTF-8");
  }
  return absl::OkStatus();
}

absl::Status NameTaken(absl::string_view name) {
  return absl::AlreadyExistsError(
      absl::StrCat("a clip named '", name,
                   "' exists; pick another name, or pass --replace"));
}

absl::Status CheckTimeInClip(const v1::Clip& clip, absl::Duration time) {
  const absl::Duration length =
      absl::Microseconds(clip.summary().duration_us());
  if (time < length) return absl::OkStatus();
  return absl::OutOfRangeError(absl::StrCat(
      absl::ToDoubleSeconds(time), " s is past the end of '", clip.name(),
      "', which lasts ", absl::ToDoubleSeconds(length), " s"));
}

double ReservedBytesPerSecond(const v1::ClipSummary& summary) {
  return summary.sustained_bytes_per_second() > 0
             ? summary.sustained_bytes_per_second()
             : summary.peak_bytes_per_second();
}

v1::ClipLayout ToProto(const Layout& layout) {
  v1::ClipLayout proto;
  proto.set_bytes(layout.bytes);
  proto.set_block_bytes(layout.block_bytes);
  proto.set_chunk_bytes(layout.chunk_bytes);
  proto.set_overlap_bytes(layout.overlap_bytes);
  proto.set_copies(layout.copies);
  for (DiskId disk : layout.disks) proto.add_disks(disk.value());
  proto.set_segment_bytes(layout.segment_bytes);
  proto.set_zones(layout.zones);
  proto.set_seed(layout.seed);
  return proto;
}

absl::StatusOr<Layout> FromProto(const v1::ClipLayout& proto) {
  Layout layout{.bytes = proto.bytes(),
                .block_bytes = proto.block_bytes(),
                .chunk_bytes = proto.chunk_bytes(),
                .overlap_bytes = proto.overlap_bytes(),
                .copies = static_cast<int>(proto.copies()),
                .segment_bytes = proto.segment_bytes(),
                .zones = static_cast<int>(proto.zones()),
                .seed = proto.seed()};
  layout.disks.reserve(proto.disks_size());
  for (uint32_t disk : proto.disks()) layout.disks.emplace_back(disk);
  if (layout.bytes <= 0 || layout.bytes > kMaxClipBytes ||
      layout.block_bytes <= 0 || layout.block_bytes > kMaxReadBytes ||
      layout.chunk_bytes > kMaxClipBytes || layout.overlap_bytes < 0 ||
      layout.overlap_bytes >= layout.chunk_bytes || layout.copies <= 0 ||
      layout.disks.empty() || layout.disks.size() % layout.copies != 0 ||
      layout.segment_bytes < 0 || layout.zones < 0) {
    return absl::InvalidArgumentError("the clip's layout is malformed");
  }
  if (layout.chunk_bytes > kMaxOverlapping * layout.stride_bytes()) {
    return absl::InvalidArgumentError(
        "that overlap would keep more than 16 copies of each byte");
  }
  // Every block must lie whole in some chunk.
  if (layout.chunk_count() > 1 &&
      layout.stride_bytes() % layout.block_bytes != 0 &&
      layout.overlap_bytes < layout.block_bytes) {
    return absl::InvalidArgumentError(
        absl::StrCat("chunks must overlap by a block of ", layout.block_bytes,
                     " bytes, or advance by whole blocks"));
  }
  return layout;
}

}  // namespace segue
