// Reads a chunk in a real file, in each way that a disk can run its jobs.
#include "storage_node/service/read_job.h"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <array>
#include <deque>
#include <filesystem>
#include <random>

#include "absl/synchronization/notification.h"
#include "absl/time/clock.h"
#include "common/model/layout.h"
#include "common/runtime/crc32c.h"
#include "storage_node/io/buffer_pool.h"
#include "storage_node/io/disk_file.h"
#include "storage_node/io/disk_worker.h"

namespace segue {
namespace {

constexpr int64_t kKiB = 1024;
constexpr int64_t kChunkBytes = 2048 * kKiB + 777;
constexpr absl::Duration kLongestWait = absl::Seconds(60);

enum class Path { kModelled, kSliced, kThreads, kRing };

struct Answer {
  absl::Status Wait() {
    EXPECT_TRUE(ended.WaitForNotificationWithTimeout(kLongestWait));
    return status;
  }
  void Add(const absl::Cord& part) {
    parts.push_back(static_cast<int64_t>(part.size()));
    bytes += std::string(part);
  }

  std::shared_ptr<ReadJob> job;
  std::vector<int64_t> parts;
  std::string bytes;
  absl::Status status;
  absl::Notification ended;
};

v1::ReadRequest Request(int64_t offset, int64_t length, int64_t first = 0,
                        int64_t urgent = 0) {
  v1::ReadRequest request;
  request.set_offset(offset);
  request.set_length(length);
  request.set_first_bytes(first);
  request.set_urgent_bytes(urgent);
  return request;
}

class ReadJobTest : public testing::TestWithParam<Path> {
 protected:
  void SetUp() override {
    for (char& byte : contents_) byte = static_cast<char>(random_());
    close(mkstemp(path_.data()));
    ASSERT_TRUE(File::Open(path_, O_RDWR)->WriteAt(0, contents_).ok());
    file_ = *DiskFile::Open(path_);
    chunk_.set_length(kChunkBytes);
    // Two extents, so that some reads need both.
    chunk_.add_extents()->set_length(1536 * kKiB);
    v1::ChunkRecord::Extent& rest = *chunk_.add_extents();
    rest.set_chunk_offset(1536 * kKiB);
    rest.set_disk_offset(1536 * kKiB);
    rest.set_length(std::ssize(contents_) - 1536 * kKiB);
    AddChecksums(kPageBytes, *chunk_.mutable_page_crc32c());

    DiskModel model =
        *LoadDiskModel(GetParam() == Path::kSliced ? "reddy" : "nvme");
    model.delays = GetParam() == Path::kModelled;
    std::unique_ptr<ReadRing> ring;
    if (GetParam() == Path::kRing) {
      auto opened = file_->OpenRing(model.queue_depth);
      if (!opened.ok()) GTEST_SKIP() << opened.status();
      ring = *std::move(opened);
    }
    worker_.emplace(model, kDefaultBlockBytes, std::move(ring));
  }
  void TearDown() override { std::filesystem::remove(path_); }

  void AddChecksums(int64_t page,
                    google::protobuf::RepeatedField<uint32_t>& checksums) {
    const absl::string_view bytes(contents_.data(), kChunkBytes);
    for (int64_t at = 0; at < kChunkBytes; at += page) {
      checksums.Add(Crc32c(bytes.substr(at, page)));
    }
  }

  Answer& Prepare(const v1::ReadRequest& request, bool in_parts = true) {
    Answer& answer = answers_.emplace_back();
    answer.job = std::make_shared<ReadJob>(*file_, chunk_, request);
    if (in_parts) {
      answer.job->send_part = [&answer] { answer.Add(answer.job->TakePart()); };
    }
    answer.job->done = [&answer](const absl::Status& status) {
      if (status.ok()) answer.Add(answer.job->TakePart());
      answer.status = status;
      answer.ended.Notify();
    };
    return answer;
  }

  std::vector<int64_t> PartsOf(const v1::ReadRequest& request,
                               bool in_parts = true) {
    Answer& answer = Prepare(request, in_parts);
    worker_->Submit(answer.job);
    EXPECT_EQ(answer.Wait(), absl::OkStatus());
    return answer.parts;
  }

  std::mt19937 random_{1};
  std::string path_ = testing::TempDir() + "read-job-XXXXXX";
  std::string contents_ = std::string(RoundUp(kChunkBytes, kSectorBytes), '\0');
  v1::ChunkRecord chunk_;
  std::unique_ptr<DiskFile> file_;
  std::deque<Answer> answers_;
  std::optional<DiskWorker> worker_;
};

TEST_P(ReadJobTest, SendsThePictureThenTheOpeningThenLongParts) {
  const v1::ReadRequest jump =
      Request(10 * kKiB, 1000 * kKiB, 20 * kKiB, 200 * kKiB);
  EXPECT_EQ(PartsOf(jump),
            (std::vector{54 * kKiB, 192 * kKiB, 512 * kKiB, 242 * kKiB}));
  EXPECT_EQ(PartsOf(jump, false), std::vector{1000 * kKiB});
  EXPECT_EQ(PartsOf(Request(0, 256 * kKiB)), std::vector{256 * kKiB});
  EXPECT_EQ(PartsOf(Request(0, 256 * kKiB, -5, INT64_MAX)),
            std::vector{256 * kKiB});

  AddChecksums(kShortPageBytes, *chunk_.mutable_short_page_crc32c());
  EXPECT_EQ(PartsOf(jump),
            (std::vector{22 * kKiB, 192 * kKiB, 512 * kKiB, 274 * kKiB}));
  EXPECT_EQ(answers_.back().job->bytes, 1024 * kKiB);
}

TEST_P(ReadJobTest, ConcurrentReadsOfAnyShapeReturnTheirBytes) {
  std::vector<v1::ReadRequest> requests;
  const auto below = [this](int64_t limit) {
    return static_cast<int64_t>(random_() % limit);
  };
  for (int i = 0; i < 100; ++i) {
    if (i == 50) {
      AddChecksums(kShortPageBytes, *chunk_.mutable_short_page_crc32c());
      worker_->SetSlowdown(1.5);
    }
    const int64_t offset = below(kChunkBytes);
    const int64_t length =
        std::min(1 + below(1024 * kKiB), kChunkBytes - offset);
    requests.push_back(Request(offset, length, below(2 * length) - length / 2,
                               below(2 * length) - length / 2));
    const Answer& answer = Prepare(requests.back(), below(4) > 0);
    answer.job->urgency = std::array{Urgency::kUrgent, Urgency::kTimed,
                                     Urgency::kSpare}[below(3)];
    worker_->Submit(answer.job);
  }
  for (size_t i = 0; i < requests.size(); ++i) {
    ASSERT_EQ(answers_[i].Wait(), absl::OkStatus());
    EXPECT_TRUE(answers_[i].bytes ==
                contents_.substr(requests[i].offset(), requests[i].length()))
        << requests[i].ShortDebugString();
  }
  const DiskWorker::Stats stats = worker_->stats();
  EXPECT_EQ(stats.reads, 100);
  EXPECT_GT(stats.busy, absl::ZeroDuration());
  EXPECT_TRUE(stats.idle);
}

TEST_P(ReadJobTest, ADamagedPageEndsTheReadAfterTheGoodParts) {
  chunk_.set_page_crc32c(9, ~chunk_.page_crc32c(9));
  Answer& answer = Prepare(Request(0, kChunkBytes));
  worker_->Submit(answer.job);
  EXPECT_TRUE(absl::IsDataLoss(answer.Wait()));
  EXPECT_EQ(answer.parts, std::vector{512 * kKiB});
  EXPECT_EQ(worker_->stats().errors, 1);
}

TEST_P(ReadJobTest, AFileThatIsCutShortFailsTheRead) {
  std::filesystem::resize_file(path_, 128 * kKiB);
  Answer& answer = Prepare(Request(0, 256 * kKiB));
  worker_->Submit(answer.job);
  EXPECT_FALSE(answer.Wait().ok());
  EXPECT_TRUE(answer.parts.empty());
}

TEST_P(ReadJobTest, ACancelledReadSendsNoFurtherPart) {
  Answer& answer = Prepare(Request(0, kChunkBytes));
  answer.job->send_part = [&] {
    answer.Add(answer.job->TakePart());
    worker_->Cancel(*answer.job);
  };
  worker_->Submit(answer.job);
  EXPECT_TRUE(absl::IsCancelled(answer.Wait()));
  EXPECT_EQ(answer.parts.size(), 1);
}

TEST_P(ReadJobTest, OnlyADeepQueueServesAReadWhileAnotherIsInFlight) {
  // On a real disk, the slowdown stretches the first read to two seconds.
  worker_->SetSlowdown(20);
  Answer& slow = Prepare(Request(0, 64 * kKiB));
  absl::Notification began;
  const auto hold = [&] {
    began.Notify();
    absl::SleepFor(absl::Milliseconds(100));
  };
  slow.job->transfer = [&, inner = slow.job->transfer](int64_t from,
                                                       int64_t to) {
    hold();
    return inner(from, to);
  };
  slow.job->locate = [&, inner = slow.job->locate](int64_t from, int64_t to) {
    hold();
    return inner(from, to);
  };
  worker_->Submit(slow.job);
  began.WaitForNotification();
  worker_->SetSlowdown(1);
  PartsOf(Request(0, 64 * kKiB));
  EXPECT_EQ(slow.ended.HasBeenNotified(),
            GetParam() == Path::kModelled || GetParam() == Path::kSliced);
  EXPECT_EQ(slow.Wait(), absl::OkStatus());
}

INSTANTIATE_TEST_SUITE_P(EveryPath, ReadJobTest,
                         testing::Values(Path::kModelled, Path::kSliced,
                                         Path::kThreads, Path::kRing));

}  // namespace
}  // namespace segue
