// Equations are numbered as in Chang and Garcia-Molina's "BubbleUp" (BU) and
// "Effective Memory Use in a Media Server" (EM), and in Won and Cho (WC).
#include "coordinator/scheduling/papers/sizing.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"

namespace segue {
namespace {

// Allows for a grant and its bytes to cross the network, and for late timers.
constexpr double kNetworkSeconds = 0.06;
// Shorter slots would only wake the coordinator more often.
constexpr double kShortSlotSeconds = 0.01;
// The size of a disk block in WC.
constexpr int64_t kZoneBlockBytes = 4096;
constexpr int kMaxDefaultStreams = 256;
// Beyond this the search for the best count of groups is slow, and pointless.
constexpr int kMaxGroupsTried = 256;
// Keeps a quotient that is whole but for rounding from counting as one more.
constexpr double kRounding = 1e-6;

int64_t RoundUp(double bytes, int64_t unit = 1) {
  const double units = std::ceil(bytes / static_cast<double>(unit) - kRounding);
  return static_cast<int64_t>(std::clamp(units, 1.0, 0x1p61 / unit)) * unit;
}

template <typename... Parts>
absl::Status Impossible(const Parts&... why) {
  return absl::InvalidArgumentError(absl::StrCat(why...));
}

// Applies the formulas. Times are in seconds, and sizes in bytes.
class Sizer {
 public:
  Sizer(Scheme scheme, const PolicyOptions& options, const Tuning& tuning)
      : scheme_(scheme),
        tuning_(tuning),
        drive_(options.disk_model),
        rate_(tuning.bytes_per_second),
        transfer_(scheme == Scheme::kAdaptive ? drive_.MeanBytesPerSecond()
                                              : drive_.LeastBytesPerSecond()),
        fast_scans_(scheme == Scheme::kBubbleUp ? tuning.fast_scans : 0),
        partitions_(scheme == Scheme::kFixedStretch ||
                            scheme == Scheme::kSweep || scheme == Scheme::kGss
                        ? tuning.partitions
                        : 1),
        block_(options.whole_blocks ? options.block_bytes : 0),
        margin_(options.whole_blocks ? kNetworkSeconds : 0) {
    // SingleDiskPolicy lets a read run one block over its segment.
    if (scheme != Scheme::kTwoDb) margin_ += block_ / transfer_;
  }

  int DefaultStreams() const {
    const double share = 0.8 * transfer_ / rate_ + kRounding - fast_scans_;
    int streams = std::clamp<double>(share, 1, kMaxDefaultStreams);
    const auto period = [&](int n) {
      const double seeks =
          scheme_ == Scheme::kAdaptive ? ScanOverhead(n) : n * Seek(1);
      return seeks / (1 - (n + fast_scans_) * rate_ / transfer_);
    };
    while (streams > 1 && period(streams) > 6) --streams;
    return streams;
  }

  absl::StatusOr<CyclePlan> Size(int streams) const {
    RETURN_IF_ERROR(CheckBandwidth(streams));
    switch (scheme_) {
      case Scheme::kSweep:
        return Sweeps(streams, 1);
      case Scheme::kGss:
        return Groups(streams);
      case Scheme::kAdaptive:
        return Adaptive(streams);
      default:
        return Slots(streams);
    }
  }

 private:
  // The papers' gamma: the time to seek over this fraction of the disk.
  double Seek(double distance) const {
    return absl::ToDoubleSeconds(drive_.PositionTime(distance));
  }

  absl::Status CheckBandwidth(int streams) const {
    const double asked = (streams + fast_scans_) * rate_;
    if (asked < transfer_ * (1 - 1e-12)) return absl::OkStatus();
    const double most = std::ceil(transfer_ / rate_ - kRounding) - 1;
    return Impossible(
        streams, streams == 1 ? " stream" : " streams",
        fast_scans_ > 0 ? absl::StrCat(" and ", fast_scans_, " fast-scans")
                        : "",
        " at ", FormatRate(rate_), " would take ", FormatRate(asked),
        ", and the transfer rate of a ", drive_.name, " disk is ",
        FormatRate(transfer_), "; with time to seek, the limit is ", most,
        fast_scans_ > 0 ? " together" : "");
  }

  // Returns the segment that plays for as long as `reads` segments take to
  // read, with `seeks` seconds of seeking (BU equations 4, 8 and 9; EM 6 and
  // 11).
  int64_t Segment(double seeks, int reads) const {
    return RoundUp(seeks * transfer_ * rate_ / (transfer_ - rate_ * reads),
                   std::max<int64_t>(block_, 1));
  }

  // Returns the cycle's length, given that its reads take `least`. A segment
  // rounded up to blocks plays for longer. Only with partitions must the cycle
  // match that, because streams then advance one segment in each period.
  double Cycle(double least, int64_t segment, int reads) const {
    const double plays = segment / rate_;
    if (block_ == 0 || partitions_ > 1) return plays;
    return std::max(least, std::min(plays, reads * kShortSlotSeconds));
  }

  // With partitions, a new stream waits until its partition is served. If it
  // begins near a segment's end, it waits for the next segment as well.
  int PeriodsToJoin() const { return partitions_ > 1 ? partitions_ + 1 : 1; }

  absl::StatusOr<CyclePlan> Slots(int streams) const {
    const int reads = streams + fast_scans_;
    const double seek = Seek(1.0 / partitions_);
    const int64_t segment = Segment(reads * seek, reads);
    const double buffer_time =
        Cycle(reads * (seek + segment / transfer_), segment, reads);
    const double slot = buffer_time / reads;
    // The arm crosses the whole disk after the last partition.
    const double play_delay = block_ > 0 ? slot + margin_ : Seek(1);

    int most = streams;
    if (scheme_ == Scheme::kBubbleUp) {
      if (tuning_.trade > fast_scans_) {
        return Impossible("--trade ", tuning_.trade, " is more than the ",
                          fast_scans_, " of --fast-scans");
      }
      most += tuning_.trade;
    } else if (scheme_ == Scheme::kTwoDb) {
      most -= tuning_.cushion.value_or(std::min(2, streams - 1));
      if (most < 1) {
        return Impossible("--cushion ", streams - most,
                          " leaves none of a disk's ", streams,
                          " slots for streams");
      }
    }

    // 2DB may have filled many buffers in the last few slots.
    const bool shared = tuning_.shared_buffers && scheme_ != Scheme::kTwoDb;
    const int counted = std::min(streams, most);
    // BU equation 5, and EM equation 9.
    const double memory = segment * (shared ? (counted + 1) / 2.0 : counted) +
                          counted * seek * rate_;
    // Each stream has a full buffer, less what it has played since its slot.
    const double bound = most * (rate_ * (play_delay + buffer_time) + block_) -
                         (shared ? rate_ * slot * most * (most - 1) / 2 : 0);
    // With the play delay, this is BubbleUp's worst latency (BU equation 1).
    const double wait =
        scheme_ == Scheme::kFixedStretch ? PeriodsToJoin() * buffer_time : slot;
    return CyclePlan{.streams = streams,
                     .max_streams = most,
                     .segment_bytes = segment,
                     .period = absl::Seconds(slot * streams),
                     .slot = absl::Seconds(slot),
                     .play_delay = absl::Seconds(play_delay),
                     .buffer_time = absl::Seconds(buffer_time),
                     .memory_bytes = RoundUp(memory),
                     .memory_bound_bytes = RoundUp(bound),
                     .worst_latency = absl::Seconds(wait + play_delay)};
  }

  absl::StatusOr<CyclePlan> Groups(int streams) const {
    if (tuning_.groups > streams) {
      return Impossible("--groups ", tuning_.groups, " is more than the ",
                        streams, " streams to be grouped");
    }
    if (tuning_.groups > 0) return Sweeps(streams, tuning_.groups);
    CyclePlan best = Sweeps(streams, 1);
    for (int groups = 2; groups <= std::min(streams, kMaxGroupsTried);
         ++groups) {
      CyclePlan plan = Sweeps(streams, groups);
      if (plan.memory_bound_bytes < best.memory_bound_bytes) {
        best = std::move(plan);
      }
    }
    return best;
  }

  // EM has groups of equal size. Where N does not divide, ours differ by one,
  // and each epoch is as long as its group needs.
  CyclePlan Sweeps(int streams, int groups) const {
    const auto size = [&](int group) {
      return streams / groups + (group < streams % groups ? 1 : 0);
    };
    const auto seeks = [&](int n) { return n * Seek(1.0 / n / partitions_); };
    double all_seeks = 0;
    for (int group = 0; group < groups; ++group)
      all_seeks += seeks(size(group));
    const int64_t segment = Segment(all_seeks, streams);
    const double least = all_seeks + streams * (segment / transfer_);
    const double period = Cycle(least, segment, streams);
    // The paper leaves out the seek to where a sweep begins. The last read's
    // transfer hides it, unless segments are small.
    const double play_delay =
        std::max(margin_, Seek(1) - Seek(0) - segment / transfer_);

    CyclePlan plan{.streams = streams,
                   .max_streams = streams,
                   .segment_bytes = segment,
                   .period = absl::Seconds(period),
                   .slot = absl::Seconds(period / streams),
                   .play_delay = absl::Seconds(play_delay),
                   .buffer_time = absl::Seconds(period),
                   .worst_latency = absl::Seconds(
                       (PeriodsToJoin() + 1) * period + play_delay)};
    for (int group = 0; group < groups; ++group) {
      const int n = size(group);
      plan.epochs.push_back(
          {n, absl::Seconds((seeks(n) + n * (segment / transfer_)) * period /
                            least)});
    }
    AddSweepMemory(plan);
    return plan;
  }

  void AddSweepMemory(CyclePlan& plan) const {
    const double segment = plan.segment_bytes;
    const double period = absl::ToDoubleSeconds(plan.period);
    const double draining = plan.streams * rate_;
    // The play time in all the buffers as an epoch ends, but for its own reads.
    double others = 0;
    double elapsed = 0;
    for (const CyclePlan::Epoch& epoch : plan.epochs) {
      elapsed += absl::ToDoubleSeconds(epoch.length);
      others += epoch.streams * elapsed;
    }
    double memory = 0;
    for (const CyclePlan::Epoch& epoch : plan.epochs) {
      const int n = epoch.streams;
      const double length = absl::ToDoubleSeconds(epoch.length);
      others -= plan.streams * length;
      // EM theorems 2 and 3: the reads bunch at the epoch's start, and the peak
      // comes as the last but one begins.
      const double bunched =
          rate_ * others + (n - 1) * segment +
          draining * (length - (n - 2) * segment / drive_.BytesPerSecond(0));
      // A group of one has no such read.
      const double last = rate_ * others + n * segment + draining * length / n;
      // With private buffers, each stream has a segment and a cushion of one
      // epoch (EM equation 5, for one group).
      const double own = plan.streams * segment + draining * length;
      memory = std::max(memory,
                        tuning_.shared_buffers ? std::max(bunched, last) : own);
      others += n * period;
    }
    plan.memory_bytes = RoundUp(memory);
    plan.memory_bound_bytes =
        RoundUp(memory + draining * absl::ToDoubleSeconds(plan.play_delay) +
                plan.streams * std::max<int64_t>(block_, 1));
  }

  // Epsilon in WC equation 3. A scan visits each stream in each zone.
  double ScanOverhead(int streams) const {
    const double visits =
        static_cast<double>(streams) * drive_.zone_bytes_per_second.size();
    return visits * Seek(1 / visits) + Seek(1);
  }

  CyclePlan Adaptive(int streams) const {
    // A read takes the same number of blocks from every zone.
    const int64_t unit =
        block_ > 0 ? block_
                   : kZoneBlockBytes * std::ssize(drive_.zone_bytes_per_second);
    // WC equations 3 and 7: a stream's bytes if reads fill `share` of a cycle.
    const auto bytes_for = [&](int n, double share) {
      const double spare = share - n * rate_ / transfer_;
      return spare > 0 ? RoundUp(ScanOverhead(n) / spare * rate_, unit)
                       : INT64_MAX;
    };
    const int64_t max_bytes = bytes_for(streams, 1);
    const double longest = max_bytes / rate_;
    const Tuning::Prebuffer prebuffer = tuning_.prebuffer;

    CyclePlan plan{.streams = streams,
                   .max_streams = streams,
                   .segment_bytes = max_bytes,
                   .period = absl::Seconds(longest),
                   .slot = absl::Seconds(longest / streams),
                   .play_delay = absl::Seconds(margin_),
                   .buffer_time = absl::Seconds(longest),
                   // WC equation 4, at the stream limit.
                   .memory_bytes = RoundUp(2.0 * max_bytes * streams)};
    plan.memory_bound_bytes =
        plan.memory_bytes + std::llround(streams * (rate_ * margin_ + block_));
    for (int n = 1; n <= streams; ++n) {
      const bool incremental = prebuffer == Tuning::Prebuffer::kIncremental;
      // No cycle needs to be longer than the cycle at the stream limit.
      const int64_t bytes = std::min(
          max_bytes, bytes_for(n, incremental ? tuning_.busy_share : 1));
      const double length = bytes / rate_;
      // WC equations 8 to 10: the idle time is shared among the pre-buffers.
      const double idle = length - ScanOverhead(n) - n * (bytes / transfer_);
      const int64_t extra =
          incremental ? static_cast<int64_t>(idle * transfer_ / n / unit) * unit
                      : 0;
      // WC equation 5: the cycles that it takes to fill the pre-buffer.
      const int64_t cycles = prebuffer == Tuning::Prebuffer::kSimple
                                 ? (max_bytes + bytes - 1) / bytes
                                 : 1;
      plan.rounds.push_back({absl::Seconds(length), bytes, extra,
                             absl::Seconds(cycles * length + margin_)});
      // A new stream may have just missed the start of a cycle.
      plan.worst_latency =
          std::max(plan.worst_latency, plan.rounds.back().length +
                                           plan.rounds.back().start_latency);
    }
    return plan;
  }

  const Scheme scheme_;
  const Tuning& tuning_;
  const DiskModel& drive_;
  // The papers' display rate DR and transfer rate TR.
  const double rate_;
  const double transfer_;
  const int fast_scans_;
  const int partitions_;
  // Both are 0 when bytes play as they leave the disk.
  const int64_t block_;
  double margin_;
};

}  // namespace

absl::StatusOr<CyclePlan> SizeCycle(Scheme scheme, const PolicyOptions& options,
                                    const Tuning& tuning) {
  const Sizer sizer(scheme, options, tuning);
  ASSIGN_OR_RETURN(
      CyclePlan plan,
      sizer.Size(tuning.streams > 0 ? tuning.streams : sizer.DefaultStreams()));
  if (options.whole_blocks &&
      plan.segment_bytes + options.block_bytes > kMaxReadBytes) {
    return Impossible(plan.streams, " streams a disk need segments of ",
                      FormatBytes(plan.segment_bytes),
                      ", and the limit for one read is ",
                      FormatBytes(kMaxReadBytes), "; lower --streams");
  }
  return plan;
}

absl::StatusOr<FramePlan> SizeFrame(const PolicyOptions& options,
                                    const Tuning& tuning) {
  const absl::Duration read =
      options.disk_model.MeanReadTime(options.block_bytes);
  const absl::Duration frame =
      absl::Seconds(options.block_bytes / tuning.bytes_per_second);
  const int slots = std::min<double>(
      absl::FDivDuration(frame, read) + kRounding, 4 * kMaxDefaultStreams);
  if (slots < 2) {
    return Impossible("a block plays for ", FormatTime(frame), " at ",
                      FormatRate(tuning.bytes_per_second), " and takes ",
                      FormatTime(read),
                      " to read, so a frame has fewer than "
                      "2 slots; lower --rate or use larger blocks");
  }
  FramePlan plan{.slot = frame / slots, .frame = slots};
  // The default is Reddy's 4 slots, and at least his 256 ms.
  const int default_slack = std::ceil(
      absl::FDivDuration(absl::Milliseconds(256), plan.slot) - kRounding);
  plan.safe_slack =
      tuning.safe_slack.value_or(std::min(std::max(4, default_slack), slots));
  plan.slack = tuning.slack.value_or(std::max(0, slots - plan.safe_slack));
  if (plan.safe_slack + plan.slack > slots) {
    return Impossible("--slack ", plan.slack, " and --safe-slack ",
                      plan.safe_slack, " come to more than the frame's ", slots,
                      " slots");
  }
  return plan;
}

}  // namespace segue
