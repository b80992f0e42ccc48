#include "tools/bench/compare/clips.h"

#include "absl/strings/str_cat.h"
#include "common/runtime/crc32c.h"

namespace segue::compare {
namespace {

// Seeds lie further apart than a clip is long, so no two clips share bytes.
uint64_t SeedOf(size_t clip) { return uint64_t{clip} << 40; }

}  // namespace

std::vector<BenchClip> MakeClips(size_t count, int64_t blocks_per_clip) {
  std::vector<BenchClip> clips;
  for (size_t clip = 0; clip < count; ++clip) {
    ClipSource source = SourceOf(clip, blocks_per_clip);
    for (int64_t block = 0; block < blocks_per_clip; ++block) {
      source.index.add_block_crc32c(Crc32c(ReadBlocks(clip, block)));
    }
    clips.push_back({source.begin.name(), kBlockBytes,
                     ClipIndex::FromProto(source.index).value()});
  }
  return clips;
}

std::string ReadBlocks(size_t clip, int64_t first_block, int64_t blocks) {
  std::string bytes(blocks * kBlockBytes, '\0');
  FillSynthetic(SeedOf(clip), first_block * kBlockBytes, absl::MakeSpan(bytes));
  return bytes;
}

ClipSource SourceOf(size_t clip, int64_t blocks_per_clip) {
  const double rate = kBlockBytes / absl::ToDoubleSeconds(kBlockPlayTime);
  return SyntheticClip(absl::StrCat("clip-", clip),
                       BlockAlignedIndex(rate, blocks_per_clip, kBlockBytes),
                       SeedOf(clip));
}

}  // namespace segue::compare
