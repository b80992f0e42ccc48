#include "storage_node/chunks/chunk_store.h"

#include <gtest/gtest.h>

#include <optional>

#include "common/model/clip_record.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"
#include "storage_node/chunks/chunk_io.h"
#include "storage_node/io/buffer_pool.h"
#include "tests/storage_node/chunks/power_loss.h"

namespace segue {
namespace {

constexpr int64_t kDiskBytes = 32 * kPageBytes;

v1::Clip MakeClip(uint64_t id, int64_t bytes, bool one_chunk = false) {
  v1::Clip clip;
  clip.set_id(id);
  *clip.mutable_layout() =
      ToProto({.bytes = bytes,
               .block_bytes = kPageBytes,
               .chunk_bytes = one_chunk ? bytes : 2 * kPageBytes,
               .disks = {DiskId(0)},
               .segment_bytes = one_chunk ? kPageBytes : 0});
  return clip;
}

std::string Contents(const v1::Clip& clip) {
  std::mt19937_64 random(clip.id());
  std::vector<uint64_t> words(clip.layout().bytes() / 8 + 1);
  for (uint64_t& word : words) word = random();
  return {reinterpret_cast<char*>(words.data()),
          static_cast<size_t>(clip.layout().bytes())};
}

class ChunkStoreTest : public testing::Test {
 protected:
  ChunkStoreTest() {
    std::filesystem::remove_all(folder_);
    Restart();
  }

  void Restart() {
    store_ = nullptr;
    index_ = nullptr;
    env_.LosePower(random_);
    device_.LosePower(random_);
    power_.FailAfter(1 << 30);
    index_ = RecordStore::Open(folder_, {"chunk-index", 1}, &env_).value();
    store_ = ChunkStore::Open(*index_, 1, device_, 0, kDiskBytes).value();
  }

  absl::Status Put(const v1::Clip& clip) {
    const Layout layout = *FromProto(clip.layout());
    const std::string contents = Contents(clip) + std::string(kPageBytes, '\0');
    RETURN_IF_ERROR(store_->Reserve(clip, layout.ChunksOn(DiskId(0))));
    for (int64_t chunk = 0; chunk < layout.chunk_count(); ++chunk) {
      const int64_t length = layout.ChunkLength(chunk);
      ASSIGN_OR_RETURN(
          const auto space,
          store_->PrepareWrite(ClipId(clip.id()), chunk, 0, length));
      RETURN_IF_ERROR(store_->Write(*space, chunk, 0,
                                    (length - 1) / kPageBytes + 1,
                                    &contents[layout.ChunkStart(chunk)]));
    }
    return store_->Seal(ClipId(clip.id()));
  }

  absl::StatusOr<std::string> Read(const v1::ChunkRecord& chunk) {
    std::string bytes(RoundUp(chunk.length(), kPageBytes), '\0');
    RETURN_IF_ERROR(ReadPages(device_, chunk, 0, std::ssize(bytes) / kPageBytes,
                              bytes.data()));
    return bytes.substr(0, chunk.length());
  }

  // Of the chunks that it has.
  absl::StatusOr<std::string> Get(const v1::Clip& clip) {
    std::string all;
    ASSIGN_OR_RETURN(const auto chunks, store_->ChunksOf(ClipId(clip.id())));
    for (int64_t chunk : chunks) {
      ASSIGN_OR_RETURN(const std::string bytes,
                       Read(*store_->Find(ClipId(clip.id()), chunk)));
      all += bytes;
    }
    return all;
  }

  const std::string folder_ = testing::TempDir() + "chunk-index";
  std::mt19937 random_{1};
  Power power_;
  VolatileDevice device_{power_, kDiskBytes};
  VolatileEnv env_{power_};
  std::unique_ptr<RecordStore> index_;
  std::unique_ptr<ChunkStore> store_;
};

TEST_F(ChunkStoreTest, ShortPagesAreVerifiedAloneAndLongOnesAreStillRecorded) {
  store_->UseShortPages();
  const v1::Clip clip = MakeClip(1, kPageBytes + kShortPageBytes + 5);
  ASSERT_TRUE(Put(clip).ok());
  v1::ChunkRecord chunk = *store_->Find(ClipId(1), 0);
  ASSERT_EQ(ReadPageBytes(chunk), kShortPageBytes);
  ASSERT_EQ(chunk.short_page_crc32c_size(), 6);

  chunk.set_short_page_crc32c(0, ~chunk.short_page_crc32c(0));
  std::string bytes(2 * kPageBytes, '\0');
  EXPECT_TRUE(absl::IsDataLoss(ReadPages(device_, chunk, 0, 1, bytes.data())));
  ASSERT_TRUE(ReadPages(device_, chunk, 1, 6, bytes.data()).ok());
  EXPECT_TRUE(bytes.starts_with(Contents(clip).substr(kShortPageBytes)));

  chunk.clear_short_page_crc32c();
  EXPECT_TRUE(Read(chunk).value_or("") == Contents(clip));
}

TEST_F(ChunkStoreTest, PowerLossNeverLosesAnAcknowledgedClipOrLeaksSpace) {
  std::map<uint64_t, v1::Clip> stored;
  uint64_t next_id = 1;
  for (int failure = 0; failure < 200; ++failure) {
    SCOPED_TRACE(failure);
    power_.FailAfter(static_cast<int>(random_() % 25));
    std::optional<v1::Clip> in_doubt;
    while (!in_doubt.has_value()) {
      if (stored.size() >= 4 || (!stored.empty() && random_() % 3 == 0)) {
        const auto victim = stored.extract(
            std::next(stored.begin(), random_() % stored.size()));
        if (!store_->Drop(ClipId(victim.key())).ok())
          in_doubt = victim.mapped();
        continue;
      }
      const v1::Clip clip =
          MakeClip(next_id++, 1 + random_() % (5 * kPageBytes));
      Put(clip).ok() ? void(stored[clip.id()] = clip) : void(in_doubt = clip);
    }
    Restart();
    if (Get(*in_doubt).value_or("damaged") != "")
      stored[in_doubt->id()] = *in_doubt;
    int64_t used = 0;
    for (const auto& [id, clip] : stored) {
      ASSERT_TRUE(Get(clip).value_or("") == Contents(clip)) << "clip " << id;
      used += RoundUp(clip.layout().bytes(), kSectorBytes);
    }
    ASSERT_EQ(store_->free_bytes(), kDiskBytes - used);
  }
}

TEST_F(ChunkStoreTest, AFlippedBitFailsTheRead) {
  const v1::Clip clip = MakeClip(1, 3 * kPageBytes + 5);
  ASSERT_TRUE(Put(clip).ok());
  for (int64_t offset : {int64_t{0}, 2 * kPageBytes - 1, 3 * kPageBytes + 4}) {
    device_.Flip(offset);
    EXPECT_TRUE(absl::IsDataLoss(Get(clip).status())) << offset;
    device_.Flip(offset);
  }
  EXPECT_TRUE(Get(clip).ok());
}

TEST_F(ChunkStoreTest, AReadThatOutlivesItsClipNeverSeesTheNextOne) {
  ASSERT_TRUE(Put(MakeClip(1, kPageBytes)).ok());
  const v1::ChunkRecord queued = *store_->Find(ClipId(1), 0);
  ASSERT_TRUE(store_->Drop(ClipId(1)).ok());
  ASSERT_TRUE(Put(MakeClip(2, kPageBytes)).ok());
  EXPECT_TRUE(absl::IsDataLoss(Read(queued).status()));
}

TEST_F(ChunkStoreTest, ALongChunkRepeatsASegmentAcrossHoles) {
  for (uint64_t id = 1; id <= 8; ++id)
    ASSERT_TRUE(Put(MakeClip(id, 4 * kPageBytes)).ok());
  for (uint64_t id : {1, 3, 5}) ASSERT_TRUE(store_->Drop(ClipId(id)).ok());
  const v1::Clip clip = MakeClip(9, 9 * kPageBytes, true);
  ASSERT_TRUE(Put(clip).ok());
  EXPECT_EQ(store_->Find(ClipId(9), 0)->extents_size(), 3);
  EXPECT_EQ(store_->free_bytes(), kPageBytes);
  EXPECT_TRUE(Get(clip).value_or("") == Contents(clip));
}

TEST_F(ChunkStoreTest, AFullDiskOrAnUnfinishedChunkChangesNothing) {
  EXPECT_TRUE(absl::IsResourceExhausted(Put(MakeClip(1, kDiskBytes + 1))));
  ASSERT_TRUE(store_->Reserve(MakeClip(2, kPageBytes), {0}).ok());
  EXPECT_FALSE(store_->Seal(ClipId(2)).ok());
  EXPECT_EQ(store_->free_bytes(), kDiskBytes);
}

TEST_F(ChunkStoreTest, AnIndexOfANewerVersionIsRefused) {
  store_ = nullptr;
  index_ = nullptr;
  ASSERT_TRUE(ReplaceFile(folder_ + "/FORMAT", "segue chunk-index 2\n").ok());
  const std::string before = *ReadFile(folder_ + "/CURRENT");
  EXPECT_TRUE(absl::IsFailedPrecondition(
      RecordStore::Open(folder_, {"chunk-index", 1}).status()));
  EXPECT_EQ(*ReadFile(folder_ + "/CURRENT"), before);
}

TEST(ExtentAllocator, PlacesBubbleUpsThirtySegmentVideo) {
  ExtentAllocator space;
  for (const auto& [offset, length] :
       {std::pair(0, 8), {10, 4}, {20, 20}, {50, 10}}) {
    space.Free(offset, length);
  }
  // V1 to V20, V20 to V29, and V29 with V30 in the smallest hole.
  EXPECT_EQ(space.Allocate(30, 1, true),
            (std::vector<Extent>{{20, 0, 20}, {50, 19, 10}, {10, 28, 2}}));
}

TEST(ExtentAllocator, NeverOverlapsOrLosesSpace) {
  constexpr int64_t kSize = 600;
  int splits = 0;
  int refusals = 0;
  for (int seed = 0; seed < 40; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    ExtentAllocator space;
    space.Free(0, kSize);
    std::vector<bool> taken(kSize);
    std::vector<std::vector<Extent>> held;
    const auto mark = [&taken](const std::vector<Extent>& extents, bool value) {
      for (const Extent& extent : extents) {
        for (int64_t i = 0; i < extent.length; ++i) {
          ASSERT_NE(taken.at(extent.disk_offset + i), value);
          taken[extent.disk_offset + i] = value;
        }
      }
    };
    for (int step = 0; step < 200; ++step) {
      const int64_t length = 1 + random() % 90;
      const int64_t segment = 1 + random() % 6;
      const bool repeat = random() % 2 == 0;
      if (const auto extents = space.Allocate(length, segment, repeat)) {
        mark(held.emplace_back(*extents), true);
        int64_t end = 0;
        for (const Extent& extent : *extents) {
          ASSERT_EQ(extent.data_offset,
                    end == 0 || !repeat ? end : end - segment);
          ASSERT_EQ(extent.data_offset % segment, 0);
          end = extent.data_offset + extent.length;
        }
        ASSERT_EQ(end, length);
        splits += extents->size() > 1 ? 1 : 0;
      } else {
        ++refusals;
        std::swap(held[random() % held.size()], held.back());
        mark(held.back(), false);
        for (const Extent& e : held.back()) space.Free(e.disk_offset, e.length);
        held.pop_back();
      }
      ASSERT_EQ(space.free_space(),
                std::count(taken.begin(), taken.end(), false));
    }
    for (const auto& extents : held) {
      for (const Extent& e : extents) space.Free(e.disk_offset, e.length);
    }
    EXPECT_EQ(space.Allocate(kSize, 1, false),
              (std::vector<Extent>{{0, 0, kSize}}));
  }
  EXPECT_GT(splits, 100);
  EXPECT_GT(refusals, 100);
}

}  // namespace
}  // namespace segue
