#include "storage_node/calibration/calibration.h"

#include <algorithm>
#include <atomic>
#include <cstring>
#include <memory>
#include <numeric>
#include <optional>
#include <random>
#include <thread>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/synchronization/blocking_counter.h"
#include "absl/synchronization/notification.h"
#include "common/runtime/random.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "storage_node/io/buffer_pool.h"

namespace segue {
namespace {

constexpr size_t kMinBlocks = 6;
constexpr size_t kMinRuns = 3;
constexpr size_t kMaxRuns = 6;
// A run is as long as it must be to take a few times as long as a block. Then
// the spread of the seeks is small beside the difference between the two.
constexpr int kRunOverBlock = 3;
constexpr absl::Duration kShortestRun = absl::Milliseconds(40);
// More than the cache of a large drive.
constexpr int64_t kCacheBytes = 512 << 20;
constexpr int64_t kFillerPieceBytes = 1 << 20;
// A deep queue is used if it raises the throughput by this factor.
constexpr double kDeepQueueGain = 1.3;
// It is timed in a few rounds, each of a number of reads between these.
constexpr size_t kDeepRounds = 3;
constexpr int kMinDeepReads = 8 * kDeepQueue;
constexpr int kMaxDeepReads = 32 * kDeepQueue;

// The mean of the middle half. A busy machine delays some samples, and a cache
// speeds some up.
absl::Duration InterquartileMean(std::vector<absl::Duration> times) {
  std::sort(times.begin(), times.end());
  const auto cut = (std::ssize(times) + 1) / 4;
  return std::accumulate(times.begin() + cut, times.end() - cut,
                         absl::ZeroDuration()) /
         (std::ssize(times) - 2 * cut);
}

// Picks byte ranges at random, never the same byte twice, since a drive would
// answer the second read from its cache. No two touch, or one might need no
// seek after the other.
class RangePicker {
 public:
  explicit RangePicker(const std::vector<ByteRange>& ranges) {
    for (const ByteRange& range : ranges) {
      const int64_t begin = RoundUp(range.offset, kSectorBytes);
      const int64_t end =
          (range.offset + range.length) / kSectorBytes * kSectorBytes;
      if (begin < end) free_.push_back({begin, end - begin});
    }
  }

  size_t RoomFor(int64_t length) const {
    size_t places = 0;
    for (const ByteRange& range : free_) places += range.length / length;
    return places;
  }

  std::optional<ByteRange> Take(int64_t length) {
    const size_t choices = RoomFor(length);
    if (choices == 0) return std::nullopt;
    auto choice = static_cast<int64_t>(random_() % choices);
    auto range = free_.begin();
    for (; choice >= range->length / length; ++range) {
      choice -= range->length / length;
    }
    const int64_t before = choice * length;
    const ByteRange taken = {range->offset + before, length};
    const int64_t skipped = before + length + kSectorBytes;
    const ByteRange after = {range->offset + skipped, range->length - skipped};
    range->length = std::max<int64_t>(0, before - kSectorBytes);
    if (after.length > 0) free_.push_back(after);
    return taken;
  }

 private:
  std::vector<ByteRange> free_;
  std::mt19937_64 random_{RandomId()};
};

// Transfers of single blocks and of longer runs, and how long each took.
struct Samples {
  struct Series {
    std::vector<ByteRange> places;
    std::vector<absl::Duration> times;
  };

  Series blocks;
  Series runs;
};

using Transfer = std::function<absl::StatusOr<absl::Duration>(ByteRange)>;

absl::Status TooLittle(int64_t block_bytes) {
  return absl::FailedPreconditionError(
      absl::StrCat("there is too little to measure with blocks of ",
                   FormatBytes(block_bytes)));
}

// Times `transfer` on blocks and on runs, for about `time`. The two pickers may
// be the same object.
absl::StatusOr<Samples> CollectSamples(RangePicker& for_blocks,
                                       RangePicker& for_runs,
                                       const Transfer& transfer,
                                       absl::Duration time,
                                       const CalibrationOptions& options) {
  const auto extend = [&](RangePicker& places, Samples::Series& series,
                          int64_t length, size_t least, size_t most = 0,
                          absl::Duration limit = {}) -> absl::Status {
    const absl::Time end = options.clock() + limit;
    while (series.places.size() < least ||
           (series.places.size() < most && options.clock() < end)) {
      const std::optional<ByteRange> place = places.Take(length);
      if (!place.has_value()) break;
      ASSIGN_OR_RETURN(series.times.emplace_back(), transfer(*place));
      series.places.push_back(*place);
    }
    return absl::OkStatus();
  };

  // A few blocks show how long the runs must be. The rest come last, as they
  // leave the space in pieces that may be too short for a run.
  const int64_t block = options.block_bytes;
  Samples samples;
  RETURN_IF_ERROR(extend(for_blocks, samples.blocks, block, kMinBlocks));
  if (samples.blocks.places.size() < kMinBlocks) return TooLittle(block);
  const absl::Duration enough = std::max(
      kRunOverBlock * InterquartileMean(samples.blocks.times), kShortestRun);
  for (int64_t length = 4 * block;; length *= 2) {
    Samples::Series longer;
    RETURN_IF_ERROR(extend(for_runs, longer, length, 1));
    if (longer.places.empty()) return TooLittle(block);
    samples.runs = std::move(longer);
    if (samples.runs.times[0] >= enough || 2 * length > options.max_run_bytes ||
        for_runs.RoomFor(2 * length) < kMinRuns) {
      break;
    }
  }
  RETURN_IF_ERROR(extend(for_runs, samples.runs, samples.runs.places[0].length,
                         kMinRuns, kMaxRuns, time / 3));
  RETURN_IF_ERROR(extend(for_blocks, samples.blocks, block, 0,
                         options.max_reads, time / 2));
  return samples;
}

// Times reads, and counts them in `result`.
Transfer TimedReader(Device& device, const CalibrationOptions& options,
                     Calibration& result) {
  return [&](ByteRange place) -> absl::StatusOr<absl::Duration> {
    const std::shared_ptr<char> buffer = TakeBuffer(place.length);
    const absl::Span<char> bytes(buffer.get(), place.length);
    // Touches the pages first, so that page faults do not count as drive time.
    std::memset(bytes.data(), 0, bytes.size());
    const absl::Time start = options.clock();
    RETURN_IF_ERROR(device.Read(place.offset, bytes));
    const absl::Duration took = options.clock() - start;
    ++result.reads;
    if (bytes[0] == 0 &&
        std::memcmp(bytes.data(), bytes.data() + 1, bytes.size() - 1) == 0) {
      ++result.blank_reads;
    }
    return took;
  };
}

// Fits time = positioning + bytes / rate to the typical block and run.
void Fit(const Samples& samples, Calibration& result) {
  const auto block_bytes = static_cast<double>(samples.blocks.places[0].length);
  const auto run_bytes = static_cast<double>(samples.runs.places[0].length);
  const absl::Duration block =
      std::max(InterquartileMean(samples.blocks.times), absl::Microseconds(2));
  const absl::Duration run =
      std::max(InterquartileMean(samples.runs.times), block);
  // Noise can give an impossible slope, so it is clamped. The fitted time for
  // one block still equals the measured one.
  const absl::Duration transfer =
      std::clamp((run - block) * (block_bytes / (run_bytes - block_bytes)),
                 std::min(block, run * (block_bytes / run_bytes)) / 4,
                 block - absl::Microseconds(1));
  result.positioning = block - transfer;
  result.bytes_per_second = block_bytes / absl::ToDoubleSeconds(transfer);
  result.slowest_block = std::ranges::max(samples.blocks.times);
}

// Times writes of random bytes, which no layer below can compress or share.
Transfer TimedWriter(Device& device, const CalibrationOptions& options) {
  return [&, random = std::mt19937_64(RandomId())](
             ByteRange place) mutable -> absl::StatusOr<absl::Duration> {
    const std::shared_ptr<char> buffer = TakeBuffer(place.length);
    for (int64_t at = 0; at < place.length; at += sizeof(uint64_t)) {
      const uint64_t word = random();
      std::memcpy(buffer.get() + at, &word, sizeof(word));
    }
    const absl::Time start = options.clock();
    RETURN_IF_ERROR(device.Write(
        place.offset, {buffer.get(), static_cast<size_t>(place.length)}));
    return options.clock() - start;
  };
}

// Reads the blocks at `offsets` with kDeepQueue in flight, and returns the time
// for each.
absl::StatusOr<absl::Duration> TimeDeepQueue(
    Device& device, const std::vector<int64_t>& offsets,
    const CalibrationOptions& options) {
  absl::BlockingCounter ready(kDeepQueue);
  absl::Notification go;
  std::atomic<size_t> next = 0;
  std::vector<absl::Status> outcomes(kDeepQueue);
  std::vector<std::thread> readers;
  readers.reserve(kDeepQueue);
  for (absl::Status& outcome : outcomes) {
    readers.emplace_back([&, &status = outcome] {
      const std::shared_ptr<char> buffer = TakeBuffer(options.block_bytes);
      const absl::Span<char> bytes(buffer.get(), options.block_bytes);
      std::memset(bytes.data(), 0, bytes.size());
      ready.DecrementCount();
      go.WaitForNotification();
      for (size_t i = next++; i < offsets.size() && status.ok(); i = next++) {
        status = device.Read(offsets[i], bytes);
      }
    });
  }
  ready.Wait();
  const absl::Time start = options.clock();
  go.Notify();
  for (std::thread& reader : readers) reader.join();
  const absl::Duration took = options.clock() - start;
  for (const absl::Status& outcome : outcomes) RETURN_IF_ERROR(outcome);
  return took / std::ssize(offsets);
}

// Returns the median time for a block with a deep queue. It reads new places
// while there are any, and then those of `samples` again.
absl::StatusOr<absl::Duration> MeasureDeepQueue(
    Device& device, RangePicker& unread, const Samples& samples,
    const CalibrationOptions& options) {
  const int64_t block = options.block_bytes;
  std::vector<int64_t> known;
  for (const Samples::Series* series : {&samples.blocks, &samples.runs}) {
    for (const ByteRange& place : series->places) {
      for (int64_t at = 0; at + block <= place.length; at += block) {
        known.push_back(place.offset + at);
      }
    }
  }
  std::shuffle(known.begin(), known.end(), std::mt19937_64(RandomId()));
  size_t reused = 0;
  std::vector<absl::Duration> times;
  const absl::Time end = options.clock() + options.time / 4;
  do {
    std::vector<int64_t> offsets(
        std::clamp(options.max_reads, kMinDeepReads, kMaxDeepReads));
    for (int64_t& offset : offsets) {
      const std::optional<ByteRange> place = unread.Take(block);
      offset =
          place.has_value() ? place->offset : known[reused++ % known.size()];
    }
    ASSIGN_OR_RETURN(times.emplace_back(),
                     TimeDeepQueue(device, offsets, options));
  } while (times.size() < kDeepRounds && options.clock() < end);
  return std::max(InterquartileMean(times), absl::Microseconds(2));
}

// Changes the figures so that a block takes `block_time` with a deep queue.
// Such a drive is limited mostly by its bandwidth, so at most a quarter of that
// is put down to positioning, which longer reads would save.
void FitDeepQueue(absl::Duration block_time, int64_t block_bytes,
                  Calibration& result) {
  result.queue_depth = kDeepQueue;
  result.positioning =
      std::min(result.positioning, block_time * kDeepQueue / 4);
  result.bytes_per_second =
      static_cast<double>(block_bytes) /
      absl::ToDoubleSeconds(block_time - result.positioning / kDeepQueue);
}

absl::StatusOr<Calibration> Measure(Device& device, RangePicker& for_blocks,
                                    RangePicker& for_runs, absl::Duration time,
                                    const CalibrationOptions& options) {
  Calibration result;
  ASSIGN_OR_RETURN(
      const Samples samples,
      CollectSamples(for_blocks, for_runs, TimedReader(device, options, result),
                     time, options));
  Fit(samples, result);
  const absl::Duration serial = result.ReadTime(options.block_bytes);
  result.quick = serial < kQuickBlockRead;
  if (!result.quick) return result;
  ASSIGN_OR_RETURN(const absl::Duration deep,
                   MeasureDeepQueue(device, for_blocks, samples, options));
  if (serial >= deep * kDeepQueueGain) {
    FitDeepQueue(deep, options.block_bytes, result);
  }
  return result;
}

}  // namespace

absl::StatusOr<Calibration> CalibrateByReading(
    Device& device, const std::vector<ByteRange>& ranges,
    const CalibrationOptions& options) {
  RangePicker places(ranges);
  return Measure(device, places, places, options.time, options);
}

absl::StatusOr<Calibration> CalibrateByWriting(
    Device& device, ByteRange unused, const CalibrationOptions& options) {
  const int64_t end =
      (unused.offset + unused.length) / kSectorBytes * kSectorBytes;
  const int64_t filler = end - std::min(kCacheBytes, unused.length / 64) /
                                   kFillerPieceBytes * kFillerPieceBytes;
  RangePicker places({{unused.offset, filler - unused.offset}});
  const Transfer write = TimedWriter(device, options);
  ASSIGN_OR_RETURN(
      const Samples written,
      CollectSamples(places, places, write, options.time / 3, options));
  // Writes filler, to push the data above out of the drive's cache.
  const absl::Time limit = options.clock() + options.time / 2;
  for (int64_t at = filler; at < end && options.clock() < limit;
       at += kFillerPieceBytes) {
    RETURN_IF_ERROR(write({at, kFillerPieceBytes}).status());
  }
  RETURN_IF_ERROR(device.Sync());
  RangePicker blocks(written.blocks.places);
  RangePicker runs(written.runs.places);
  return Measure(device, blocks, runs, options.time / 2, options);
}

std::string ToDriveFile(const Calibration& calibration,
                        int64_t capacity_bytes) {
  // ParseDriveFile() refuses a delay of a second or more.
  return absl::StrFormat(
      "version: %d\n"
      "# The seek and the rotation together.\n"
      "rotation: %.4f ms\n"
      "rate: %.4f MB/s\n%s%s",
      calibration.quick ? 2 : 1,
      std::min(absl::ToDoubleMilliseconds(calibration.positioning), 999.0),
      calibration.bytes_per_second / 1e6,
      calibration.quick
          ? absl::StrCat("queue-depth: ", calibration.queue_depth, "\n")
          : "",
      capacity_bytes > 0 ? absl::StrCat("capacity: ", capacity_bytes, "\n")
                         : "");
}

}  // namespace segue
