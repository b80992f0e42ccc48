#include "tools/bench/compare/clips.h"

#include "absl/strings/str_cat.h"
#include "common/runtime/crc32c.h"

namespace segue::compare {
namespace {

// Seeds lie further apart than a clip is long, so no two clips share bytes.
uint64_t SeedOf(size_t clip) { return uint64_t{clip} << 40; }

}  // namespace

std::vector<BenchClip> MakeClips(size_t count, int64_t blocks_per_clip,
                                 double bytes_per_second) {
  std::vector<BenchClip> clips;
  for (size_t clip = 0; clip < count; ++clip) {
    v1::ClipIndex index =
        BlockAlignedIndex(bytes_per_second, blocks_per_clip, kBlockBytes);
    for (int64_t block = 0; block < blocks_per_clip; ++block) {
      index.add_block_crc32c(Crc32c(ReadBlocks(clip, block)));
    }
    clips.push_back({absl::StrCat("clip-", clip), kBlockBytes,
                     ClipIndex::FromProto(index).value()});
  }
  return clips;
}

std::string ReadBlocks(size_t clip, int64_t first_block, int64_t blocks) {
  std::string bytes(blocks * kBlockBytes, '\0');
  FillSynthetic(SeedOf(clip), first_block * kBlockBytes, absl::MakeSpan(bytes));
  return bytes;
}

ClipSource SourceOf(const std::vector<BenchClip>& clips, size_t clip) {
  const ClipIndex& index = clips[clip].index;
  v1::ClipIndex stored;
  for (int i = 0; i < index.fragment_count(); ++i) {
    const auto fragment = index.At(i);
    stored.add_fragment_bytes(fragment.bytes);
    stored.add_fragment_duration_us(
        absl::ToInt64Microseconds(fragment.duration));
    stored.add_fragment_keyframe_bytes(fragment.keyframe_bytes);
  }
  return SyntheticClip(clips[clip].name, std::move(stored), SeedOf(clip));
}

}  // namespace segue::compare
