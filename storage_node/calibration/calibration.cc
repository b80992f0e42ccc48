#include "storage_node/calibration/calibration.h"

#include <algorithm>
#include <cstring>
#include <memory>
#include <numeric>
#include <optional>
#include <random>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/runtime/random.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "storage_node/io/buffer_pool.h"

namespace segue {
namespace {

constexpr size_t kLeastBlocks = 6;
constexpr size_t kLeastRuns = 3;
constexpr size_t kMostRuns = 6;
// A run is as long as it must be to take a few times as long as a block. Then
// the spread of the seeks is small beside the difference between the two.
constexpr int kRunOverBlock = 3;
constexpr absl::Duration kShortestRun = absl::Milliseconds(40);
// More than the cache of a large drive.
constexpr int64_t kCacheBytes = 512 << 20;
constexpr int64_t kFillerPieceBytes = 1 << 20;

// The mean of the middle half. A busy machine delays some samples, and a cache
// speeds some up.
absl::Duration Typical(std::vector<absl::Duration> times) {
  std::sort(times.begin(), times.end());
  const auto cut = (std::ssize(times) + 1) / 4;
  return std::accumulate(times.begin() + cut, times.end() - cut,
                         absl::ZeroDuration()) /
         (std::ssize(times) - 2 * cut);
}

// Hands out places at random, never the same byte twice, since a drive would
// answer the second read from its cache. No two touch, or one might need no
// seek after the other.
class Places {
 public:
  explicit Places(const std::vector<ByteRange>& ranges) {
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

// Transfers of two sizes, and how long each took.
struct Survey {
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

// Times `transfer` on blocks and on runs, for about `time`. The two sets of
// places may be one.
absl::StatusOr<Survey> Explore(Places& for_blocks, Places& for_runs,
                               const Transfer& transfer, absl::Duration time,
                               const CalibrationOptions& options) {
  const auto extend = [&](Places& places, Survey::Series& series,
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
  Survey survey;
  RETURN_IF_ERROR(extend(for_blocks, survey.blocks, block, kLeastBlocks));
  if (survey.blocks.places.size() < kLeastBlocks) return TooLittle(block);
  const absl::Duration enough =
      std::max(kRunOverBlock * Typical(survey.blocks.times), kShortestRun);
  for (int64_t length = 4 * block;; length *= 2) {
    Survey::Series longer;
    RETURN_IF_ERROR(extend(for_runs, longer, length, 1));
    if (longer.places.empty()) return TooLittle(block);
    survey.runs = std::move(longer);
    if (survey.runs.times[0] >= enough || 2 * length > options.max_run_bytes ||
        for_runs.RoomFor(2 * length) < kLeastRuns) {
      break;
    }
  }
  RETURN_IF_ERROR(extend(for_runs, survey.runs, survey.runs.places[0].length,
                         kLeastRuns, kMostRuns, time / 3));
  RETURN_IF_ERROR(
      extend(for_blocks, survey.blocks, block, 0, options.max_reads, time / 2));
  return survey;
}

// Times reads, and counts them in `result`.
Transfer Reader(Device& device, const CalibrationOptions& options,
                Calibration& result) {
  return [&](ByteRange place) -> absl::StatusOr<absl::Duration> {
    const std::shared_ptr<char> buffer = TakeBuffer(place.length);
    const absl::Span<char> bytes(buffer.get(), place.length);
    // Or the first touch of each page would count as the drive's time.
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

// The line through the two sizes' times.
void Fit(const Survey& survey, Calibration& result) {
  const auto block_bytes = static_cast<double>(survey.blocks.places[0].length);
  const auto run_bytes = static_cast<double>(survey.runs.places[0].length);
  const absl::Duration block =
      std::max(Typical(survey.blocks.times), absl::Microseconds(2));
  const absl::Duration run = std::max(Typical(survey.runs.times), block);
  // Noise can tilt the line past what any drive does, but the block's own time
  // always stands.
  const absl::Duration transfer =
      std::clamp((run - block) * (block_bytes / (run_bytes - block_bytes)),
                 std::min(block, run * (block_bytes / run_bytes)) / 4,
                 block - absl::Microseconds(1));
  result.positioning = block - transfer;
  result.bytes_per_second = block_bytes / absl::ToDoubleSeconds(transfer);
  result.slowest_block =
      *std::max_element(survey.blocks.times.begin(), survey.blocks.times.end());
}

// Random bytes, which no layer below can compress or share.
Transfer Writer(Device& device, const CalibrationOptions& options) {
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

absl::StatusOr<Calibration> Measure(Device& device, Places& for_blocks,
                                    Places& for_runs, absl::Duration time,
                                    const CalibrationOptions& options) {
  Calibration result;
  ASSIGN_OR_RETURN(const Survey survey,
                   Explore(for_blocks, for_runs,
                           Reader(device, options, result), time, options));
  Fit(survey, result);
  return result;
}

}  // namespace

absl::StatusOr<Calibration> CalibrateByReading(
    Device& device, const std::vector<ByteRange>& ranges,
    const CalibrationOptions& options) {
  Places places(ranges);
  return Measure(device, places, places, options.time, options);
}

absl::StatusOr<Calibration> CalibrateByWriting(
    Device& device, ByteRange unused, const CalibrationOptions& options) {
  const int64_t end =
      (unused.offset + unused.length) / kSectorBytes * kSectorBytes;
  const int64_t filler = end - std::min(kCacheBytes, unused.length / 64) /
                                   kFillerPieceBytes * kFillerPieceBytes;
  Places places({{unused.offset, filler - unused.offset}});
  const Transfer write = Writer(device, options);
  ASSIGN_OR_RETURN(const Survey written,
                   Explore(places, places, write, options.time / 3, options));
  // Pushes those out of the drive's cache.
  const absl::Time limit = options.clock() + options.time / 2;
  for (int64_t at = filler; at < end && options.clock() < limit;
       at += kFillerPieceBytes) {
    RETURN_IF_ERROR(write({at, kFillerPieceBytes}).status());
  }
  RETURN_IF_ERROR(device.Sync());
  Places blocks(written.blocks.places);
  Places runs(written.runs.places);
  return Measure(device, blocks, runs, options.time / 2, options);
}

std::string ToDriveFile(const Calibration& calibration,
                        int64_t capacity_bytes) {
  // A drive file's delays lie under a second.
  return absl::StrFormat(
      "version: 1\n"
      "# The seek and the rotation together.\n"
      "rotation: %.4f ms\n"
      "rate: %.4f MB/s\n%s",
      std::min(absl::ToDoubleMilliseconds(calibration.positioning), 999.0),
      calibration.bytes_per_second / 1e6,
      capacity_bytes > 0 ? absl::StrCat("capacity: ", capacity_bytes, "\n")
                         : "");
}

}  // namespace segue
