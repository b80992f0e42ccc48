// Measuring drives: made-up ones on a clock of their own, and real files.
#include "storage_node/calibration/calibration.h"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <atomic>
#include <filesystem>
#include <map>
#include <random>
#include <thread>

#include "absl/strings/match.h"
#include "common/model/disk_model.h"
#include "common/model/layout.h"
#include "common/runtime/file.h"
#include "storage_node/calibration/drive_probe.h"
#include "storage_node/calibration/stored_calibration.h"
#include "storage_node/io/buffer_pool.h"
#include "storage_node/service/disk.h"

namespace segue {
namespace {

using absl::Milliseconds;
using absl::ToDoubleMilliseconds;

constexpr int64_t kBlock = kDefaultBlockBytes;
constexpr int64_t kMiB = 1 << 20;
constexpr int64_t kDriveBytes = int64_t{1} << 40;

// Takes its model's time, with the platter at a random angle. Like a real drive
// it answers at once from its cache, and like a real file system it does so for
// what was never written.
class FakeDrive final : public Device {
 public:
  explicit FakeDrive(const char* model) : model_(*LoadDiskModel(model)) {}

  absl::Status Read(int64_t offset, absl::Span<char> into) override {
    const int64_t length = std::ssize(into);
    const auto write = written.upper_bound(offset);
    const bool has_data =
        full ||
        (write != written.begin() &&
         offset + length <= std::prev(write)->first + std::prev(write)->second);
    into[0] = has_data ? 1 : 0;
    const auto touch = touched_.lower_bound(offset + length);
    const bool cached = touch != touched_.begin() &&
                        std::prev(touch)->second.first > offset &&
                        moved_ - std::prev(touch)->second.second < cache_bytes;
    if (has_data && !cached) Spin(offset, length);
    Touch(offset, length);
    if (pause_every > 0 && ++reads_ % pause_every == 0)
      now += absl::Seconds(0.2);
    return absl::OkStatus();
  }
  absl::Status Write(int64_t offset, absl::string_view bytes) override {
    written[offset] = std::ssize(bytes);
    Spin(offset, std::ssize(bytes));
    Touch(offset, std::ssize(bytes));
    return absl::OkStatus();
  }
  absl::Status Sync() override { return absl::OkStatus(); }

  CalibrationOptions Options() {
    return {.block_bytes = kBlock, .clock = [this] { return now; }};
  }
  double SlotMs() const {
    return ToDoubleMilliseconds(model_.MeanReadTime(kBlock));
  }

  bool full = false;
  int64_t cache_bytes = 0;
  // As a busy machine would.
  int pause_every = 0;
  absl::Time now = absl::UnixEpoch();
  std::map<int64_t, int64_t> written;

 private:
  void Spin(int64_t offset, int64_t length) {
    const double to = static_cast<double>(offset) / kDriveBytes;
    if (offset != next_offset_) {
      now += model_.PositionTime(std::abs(to - std::exchange(worker_, to)));
      if (model_.name == "hdd") {
        now += model_.rotation *
               std::uniform_real_distribution(-1.0, 1.0)(random_);
      }
    }
    now += model_.TransferTime(length, to);
    next_offset_ = offset + length;
  }
  void Touch(int64_t offset, int64_t length) {
    touched_[offset] = {offset + length, moved_ += length};
  }

  const DiskModel model_;
  std::mt19937 random_{1};
  double worker_ = 0;
  int64_t next_offset_ = -1;
  int64_t moved_ = 0;
  int reads_ = 0;
  // By offset: the end, and `moved_` at the time.
  std::map<int64_t, std::pair<int64_t, int64_t>> touched_;
};

TEST(Calibration, FindsReddysFiguresInSecondsThoughEmptySpaceReadsAtOnce) {
  FakeDrive drive("reddy");
  const Calibration found =
      *CalibrateByWriting(drive, {kMiB, 32 * kMiB}, drive.Options());
  EXPECT_NEAR(ToDoubleMilliseconds(found.positioning), 14, 0.01);
  EXPECT_NEAR(found.bytes_per_second, 5 * kMiB, 1000);
  EXPECT_EQ(found.blank_reads, 0);
  EXPECT_LT(drive.now - absl::UnixEpoch(), absl::Seconds(4));
  EXPECT_GE(drive.written.begin()->first, kMiB);
  EXPECT_LE(drive.written.rbegin()->first + drive.written.rbegin()->second,
            33 * kMiB);
}

TEST(Calibration, ReadsAFullDriveWithoutWritingOrBeingFooledByItsCache) {
  FakeDrive drive("hdd");
  drive.full = true;
  drive.cache_bytes = 256 * kMiB;
  const Calibration found =
      *CalibrateByReading(drive, {{0, kDriveBytes}}, drive.Options());
  EXPECT_NEAR(ToDoubleMilliseconds(found.ReadTime(kBlock)), drive.SlotMs(),
              0.15 * drive.SlotMs());
  EXPECT_GT(found.bytes_per_second, 100e6);
  EXPECT_LT(found.bytes_per_second, 300e6);
  EXPECT_TRUE(drive.written.empty());
}

TEST(Calibration, PushesWhatItWroteOutOfTheDrivesCache) {
  FakeDrive drive("hdd");
  drive.cache_bytes = 128 * kMiB;
  const Calibration found =
      *CalibrateByWriting(drive, {0, kDriveBytes}, drive.Options());
  EXPECT_NEAR(ToDoubleMilliseconds(found.ReadTime(kBlock)), drive.SlotMs(),
              0.4 * drive.SlotMs());
}

TEST(Calibration, EveryReadSeeksHoweverSmallTheSpace) {
  for (int round = 0; round < 100; ++round) {
    FakeDrive drive("reddy");
    drive.full = true;
    const Calibration found =
        *CalibrateByReading(drive, {{0, 12 * kMiB}}, drive.Options());
    ASSERT_NEAR(ToDoubleMilliseconds(found.positioning), 14, 0.01);
  }
}

TEST(Calibration, IgnoresPausesOfTheMachine) {
  FakeDrive drive("reddy");
  drive.full = true;
  drive.pause_every = 8;
  const Calibration found =
      *CalibrateByReading(drive, {{0, kDriveBytes}}, drive.Options());
  EXPECT_NEAR(ToDoubleMilliseconds(found.ReadTime(kBlock)), 64, 0.01);
  EXPECT_GT(found.slowest_block, Milliseconds(200));
}

// Takes 0.2 ms and 1 GB/s for a read from the thread that made it. Reads from
// other threads overlap, and so take `gain` times less.
class FakeSsd final : public Device {
 public:
  explicit FakeSsd(double gain) : gain_(gain) {}

  absl::Status Read(int64_t, absl::Span<char> into) override {
    nanoseconds_ +=
        std::llround((200e3 + static_cast<double>(into.size())) /
                     (std::this_thread::get_id() == owner_ ? 1 : gain_));
    return absl::OkStatus();
  }
  absl::Status Write(int64_t, absl::string_view) override {
    return absl::PermissionDeniedError("read-only");
  }
  absl::Status Sync() override { return absl::OkStatus(); }

  absl::Time now() const { return absl::FromUnixNanos(nanoseconds_); }

 private:
  const double gain_;
  const std::thread::id owner_ = std::this_thread::get_id();
  std::atomic<int64_t> nanoseconds_ = 0;
};

TEST(Calibration, RecordsADeepQueueOnlyWhereItRaisesThroughput) {
  for (const double gain : {1.2, 1.4, 8.0}) {
    FakeSsd drive(gain);
    const Calibration found = *CalibrateByReading(
        drive, {{0, kDriveBytes}},
        {.block_bytes = kBlock, .clock = [&] { return drive.now(); }});
    const std::string text = ToDriveFile(found, 0);
    EXPECT_TRUE(absl::StrContains(text, "queue-depth"));
    const DiskModel model = ParseDriveFile(text).value();
    EXPECT_EQ(model.queue_depth, gain > 1.3 ? 8 : 1);
    EXPECT_NEAR(absl::ToDoubleMicroseconds(model.MeanReadTime(kBlock)),
                462.144 / (gain > 1.3 ? gain : 1), 1);
  }
}

TEST(Calibration, WritesADriveFileThatGivesTheSameSlot) {
  for (const Calibration& found :
       {Calibration{Milliseconds(14), 5 * kMiB},
        Calibration{absl::Microseconds(1), 7.123e9},
        Calibration{Milliseconds(1.234), 123.456e6}}) {
    const absl::StatusOr<DiskModel> model =
        ParseDriveFile(ToDriveFile(found, kDriveBytes));
    ASSERT_TRUE(model.ok()) << model.status();
    EXPECT_NEAR(ToDoubleMilliseconds(model->MeanReadTime(kBlock)),
                ToDoubleMilliseconds(found.ReadTime(kBlock)), 0.002);
    EXPECT_EQ(model->capacity_bytes, kDriveBytes);
  }
}

TEST(ServiceTimes, StartFromTheMeasurementAndFollowTheDisk) {
  ServiceTimes times({Milliseconds(64)}, true);
  times.Record(Milliseconds(1), kBlock);
  EXPECT_GT(times.usual(), Milliseconds(55));
  for (int read = 0; read < 300; ++read) times.Record(Milliseconds(20), kBlock);
  EXPECT_NEAR(ToDoubleMilliseconds(times.usual()), 20, 1);
}

class OnFiles : public testing::Test {
 protected:
  OnFiles() { EXPECT_NE(mkdtemp(folder_.data()), nullptr); }
  ~OnFiles() override { std::filesystem::remove_all(folder_); }

  // Allocated throughout, and written only in its second half.
  std::string HalfWritten(int64_t written_bytes) {
    std::string path = folder_ + "/video";
    const File file = *File::Open(path, O_RDWR | O_CREAT);
    EXPECT_EQ(posix_fallocate(file.descriptor(), 0, 32 * kMiB), 0);
    EXPECT_TRUE(file.WriteAt(16 * kMiB, std::string(written_bytes, 'v')).ok());
    // In the page cache, the unwritten part looks like data to lseek().
    EXPECT_TRUE(ReadFile(path).ok());
    return path;
  }

  absl::StatusOr<std::unique_ptr<Disk>> OpenDisk(const char* model = "none") {
    if (index_ == nullptr) {
      index_ = *RecordStore::Open(folder_ + "/index", {"chunk-index", 1});
    }
    return Disk::Open(folder_ + "/disk", *index_,
                      {.model = *LoadDiskModel(model),
                       .block_bytes = kBlock,
                       .size_bytes = 16 * kMiB});
  }

  std::string folder_ = testing::TempDir() + "calibration-XXXXXX";
  std::unique_ptr<RecordStore> index_;
  const CalibrationOptions options_ = {
      .block_bytes = kBlock, .max_reads = 16, .max_run_bytes = kMiB};
};

TEST_F(OnFiles, AFileIsReadOnlyWhereItIsWrittenAndIsNotChanged) {
  const std::string path = HalfWritten(16 * kMiB);
  const auto changed_at = std::filesystem::last_write_time(path);
  const absl::StatusOr<DriveProbe> probe = ProbeDrive(path, options_);
  ASSERT_TRUE(probe.ok()) << probe.status();
  EXPECT_GT(probe->calibration.reads, 6);
  EXPECT_EQ(probe->calibration.blank_reads, 0);
  EXPECT_EQ(std::filesystem::last_write_time(path), changed_at);
}

TEST_F(OnFiles, AFileWithLittleDataIsRefused) {
  const absl::Status refusal =
      ProbeDrive(HalfWritten(kBlock), options_).status();
  EXPECT_TRUE(absl::StrContains(refusal.message(), "name its folder"))
      << refusal;
}

TEST_F(OnFiles, AFolderIsLeftAsItWas) {
  const absl::StatusOr<DriveProbe> probe = ProbeDrive(folder_, options_);
  ASSERT_TRUE(probe.ok()) << probe.status();
  EXPECT_EQ(probe->calibration.blank_reads, 0);
  EXPECT_TRUE(std::filesystem::is_empty(folder_));
}

TEST_F(OnFiles, ARealDiskIsMeasuredOnceAndStartsFromThat) {
  const v1::DiskReport first = (*OpenDisk())->Report();
  EXPECT_GT(first.calibrated_read_time_us(), 0);
  EXPECT_EQ(first.read_time_us(), first.calibrated_read_time_us());
  EXPECT_EQ(first.free_bytes(), first.capacity_bytes());

  const std::string key = CalibrationKey(first.serial());
  ASSERT_TRUE(index_->Get(key).ok());
  ASSERT_TRUE(
      index_->Write({{key, ToDriveFile({Milliseconds(14), 5 * kMiB}, 0)}})
          .ok());
  EXPECT_EQ((*OpenDisk())->Report().read_time_us(), 64'000);
}

TEST_F(OnFiles, OnlyAQuickDriveWithoutAQueueDepthIsMeasuredAgain) {
  const std::string key = CalibrationKey((*OpenDisk())->serial());
  for (const auto& [text, kept] :
       {std::pair("version: 1\nrotation: 0.1ms\nrate: 1GB/s\n", false),
        {"version: 2\nrotation: 0.1ms\nrate: 1GB/s\nqueue-depth: 1\n", true},
        {"version: 1\nrotation: 9ms\nrate: 1GB/s\n", true}}) {
    ASSERT_TRUE(index_->Write({{key, text}}).ok());
    ASSERT_TRUE(OpenDisk().ok());
    EXPECT_EQ(*index_->Get(key) == text, kept) << text;
  }
}

TEST_F(OnFiles, AModelledDiskReportsItsShareOfSeeking) {
  EXPECT_DOUBLE_EQ((*OpenDisk("reddy"))->Report().seek_share(), 14.0 / 64);
}

TEST_F(OnFiles, AnOlderDiskWithChunksIsMeasuredWithoutAWrite) {
  {
    // A modelled disk is not measured, so its index is as older ones are.
    const std::unique_ptr<Disk> disk = *OpenDisk("reddy");
    ASSERT_EQ(disk->Report().calibrated_read_time_us(), 0);
    v1::Clip clip;
    clip.set_id(1);
    v1::ClipLayout& layout = *clip.mutable_layout();
    layout.set_bytes(12 * kMiB);
    layout.set_block_bytes(kBlock);
    layout.set_chunk_bytes(12 * kMiB);
    layout.set_copies(1);
    layout.add_disks(0);
    ChunkStore& chunks = disk->chunks();
    ASSERT_TRUE(chunks.Reserve(clip, {0}).ok());
    const std::shared_ptr<char> video = TakeBuffer(12 * kMiB);
    std::fill_n(video.get(), 12 * kMiB, 'v');
    ASSERT_TRUE(chunks
                    .Write(**chunks.PrepareWrite(ClipId(1), 0, 0, 12 * kMiB), 0,
                           0, 12 * kMiB / kPageBytes, video.get())
                    .ok());
    ASSERT_TRUE(chunks.Seal(ClipId(1)).ok());
    EXPECT_EQ(chunks.Find(ClipId(1), 0)->short_page_crc32c_size(),
              12 * kMiB / kShortPageBytes);
  }
  const std::string before = *ReadFile(folder_ + "/disk");
  EXPECT_GT((*OpenDisk())->Report().calibrated_read_time_us(), 0);
  EXPECT_TRUE(*ReadFile(folder_ + "/disk") == before);
}

TEST_F(OnFiles, AMeasurementOfANewerVersionIsRefusedUntouched) {
  const std::string key = CalibrationKey((*OpenDisk())->serial());
  const std::string newer = "version: 3\nrotation: 1 ms\nrate: 9 MB/s\n";
  ASSERT_TRUE(index_->Write({{key, newer}}).ok());
  EXPECT_TRUE(absl::StrContains(OpenDisk().status().message(), "version"));
  EXPECT_EQ(*index_->Get(key), newer);
}

}  // namespace
}  // namespace segue
