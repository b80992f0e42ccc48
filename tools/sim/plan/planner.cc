#include "tools/sim/plan/planner.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "coordinator/scheduling/policy_registry.h"
#include "coordinator/scheduling/segue_timing.h"
#include "tools/sim/long_reads.h"

namespace segue {
namespace {

constexpr int kMaxStreams = 100'000;

double Ms(absl::Duration time) {
  return std::round(absl::ToDoubleMicroseconds(time)) / 1000;
}

// Returns the last number in the range for which `holds` is true, by bisection.
int LastThat(int first, int last, const std::function<bool(int)>& holds) {
  while (first < last) {
    const int middle = first + (last - first + 1) / 2;
    if (holds(middle)) {
      first = middle;
    } else {
      last = middle - 1;
    }
  }
  return first;
}

absl::Status OverMemory(int streams, int64_t needed, int64_t limit) {
  return absl::InvalidArgumentError(absl::StrCat(
      streams, streams == 1 ? " stream needs " : " streams need ",
      FormatBytes(needed), " of memory, and --memory is ", FormatBytes(limit)));
}

// Plans the schemes that work in cycles. Counts are for one disk or stripe set.
class CyclePlanner {
 public:
  CyclePlanner(Scheme scheme, const ServerSpec& server, const Tuning& tuning)
      : scheme_(scheme),
        server_(server),
        options_(server.policy),
        tuning_(tuning),
        units_(server.striped ? 1 : server.disks) {
    tuning_.bytes_per_second = server.bytes_per_second;
    for (double& rate : options_.disk_model.zone_bytes_per_second) {
      rate *= server.striped ? server.disks : 1;
    }
  }

  absl::StatusOr<Record> PlanServer() const {
    int least = scheme_ == Scheme::kGss ? std::max(1, tuning_.groups) : 1;
    if (scheme_ == Scheme::kTwoDb) least += tuning_.cushion.value_or(0);
    int streams = (server_.streams.value_or(0) + units_ - 1) / units_;
    if (streams == 0 && server_.memory_bytes.has_value()) {
      streams = LastThat(least, kMaxStreams, [this](int n) {
        const absl::StatusOr<CyclePlan> plan = Size(n);
        return plan.ok() && Memory(*plan) <= server_.memory_bytes;
      });
    }
    ASSIGN_OR_RETURN(const CyclePlan plan, Size(streams));
    if (server_.memory_bytes && Memory(plan) > *server_.memory_bytes) {
      return OverMemory(plan.streams * units_, Memory(plan),
                        *server_.memory_bytes);
    }
    const int most = LastThat(plan.streams, kMaxStreams,
                              [this](int n) { return Size(n).ok(); });

    Record record = {{"streams", int64_t{plan.streams} * units_}};
    if (plan.max_streams != plan.streams) {
      record.push_back(
          {"admitted_streams", int64_t{plan.max_streams} * units_});
    }
    record.push_back({"stream_limit", int64_t{most} * units_});
    if (scheme_ == Scheme::kGss)
      record.push_back({"groups", std::ssize(plan.epochs)});
    record.insert(record.end(),
                  {{"segment_bytes", plan.segment_bytes},
                   {"period_ms", Ms(plan.period)},
                   {"slot_ms", Ms(plan.slot)},
                   {"memory_bytes", Memory(plan)},
                   {"memory_bound_bytes", plan.memory_bound_bytes * units_},
                   {"worst_latency_ms", Ms(plan.worst_latency)}});
    if (scheme_ == Scheme::kAdaptive) {
      const bool none = tuning_.prebuffer == Tuning::Prebuffer::kNone;
      record.push_back({"prebuffer_bytes", none ? 0 : plan.segment_bytes});
    }
    const CyclePlan cheapest = Cheapest(std::min(least, most), most);
    record.insert(record.end(),
                  {{"cost_per_stream", Cost(plan)},
                   {"cheapest.streams", int64_t{cheapest.streams} * units_},
                   {"cheapest.cost_per_stream", Cost(cheapest)}});
    return record;
  }

 private:
  absl::StatusOr<CyclePlan> Size(int streams) const {
    Tuning tuning = tuning_;
    tuning.streams = streams;
    return SizeCycle(scheme_, options_, tuning);
  }

  // The disks' peaks may coincide, so they share no memory ("Effective Memory
  // Use in a Media Server", section 7.2).
  int64_t Memory(const CyclePlan& plan) const {
    return plan.memory_bytes * units_;
  }

  double Cost(const CyclePlan& plan) const {
    return server_.prices.Total(1, server_.disks, Memory(plan)) /
           (std::min(plan.streams, plan.max_streams) * units_);
  }

  // Ternary search: the cost falls and then rises, with ripples from rounding.
  CyclePlan Cheapest(int first, int last) const {
    constexpr int kRipple = 64;
    while (last - first > kRipple) {
      const int third = (last - first) / 3;
      if (Cost(*Size(first + third)) < Cost(*Size(last - third))) {
        last -= third;
      } else {
        first += third;
      }
    }
    CyclePlan best = *Size(last);
    for (int streams = first; streams < last; ++streams) {
      CyclePlan plan = *Size(streams);
      if (Cost(plan) < Cost(best)) best = std::move(plan);
    }
    return best;
  }

  const Scheme scheme_;
  const ServerSpec& server_;
  PolicyOptions options_;
  Tuning tuning_;
  const int units_;
};

// The longest seek, and then a transfer from the slowest zone.
absl::Duration WorstRead(const DiskModel& drive, int64_t bytes) {
  return drive.PositionTime(1) +
         absl::Seconds(bytes / drive.LeastBytesPerSecond());
}

// The most that a drive reads for `bytes` that begin anywhere in a page.
int64_t InWholePages(const DiskModel& drive, int64_t bytes) {
  const int64_t page = drive.PageBytes();
  return (bytes + 2 * page - 2) / page * page;
}

// Plans the policies that stripe each clip over all disks.
absl::StatusOr<Record> PlanBlockPolicy(const ServerSpec& server,
                                       Tuning tuning) {
  const PolicyOptions& options = server.policy;
  const DiskModel& drive = options.disk_model;
  const double rate = server.bytes_per_second;
  const int64_t block = options.block_bytes;
  if (server.striped) {
    return absl::InvalidArgumentError(
        absl::StrCat("--array striped is for the schemes with cycles; ",
                     options.name, " reads each block from one disk"));
  }
  const ReadCost cost = drive.MeanCost(block);
  const bool long_reads = ReadsStripeUnits(options);
  const int64_t unit = long_reads ? ChooseStripeBytes(cost, rate) : block;
  const SegueTiming timing(cost.Of(LongestStripeBytes(cost)));
  absl::Duration slot = timing.slot;
  absl::Duration read_ahead = timing.contract.read_ahead;
  const absl::Duration opening = WorstRead(
      drive, InWholePages(drive, OpeningBytes(timing.contract, block, rate)));
  const absl::Duration keyframe =
      WorstRead(drive, InWholePages(drive, KeyframeBytes(rate)));
  // A jump's read may have to wait for another read's seek and slice.
  absl::Duration latency = WorstRead(drive, drive.SliceBytes()) + opening;
  std::string holds = "while a copy's disk has no other urgent read";
  if (options.name == "reddy") {
    tuning.bytes_per_second = rate;
    ASSIGN_OR_RETURN(const FramePlan frame, SizeFrame(options, tuning));
    slot = frame.slot;
    read_ahead = slot * (frame.safe_slack + frame.slack);
    latency = slot * (1 + tuning.latency_target + frame.safe_slack);
    holds = "while moves meet the latency target";
  }

  ASSIGN_OR_RETURN(const int64_t limit,
                   AdmissionLimit(options, rate, 1, server.disks));
  const auto each =
      static_cast<int64_t>(rate * absl::ToDoubleSeconds(read_ahead)) + unit;
  const int64_t streams = server.streams.value_or(std::max<int64_t>(
      1, std::min(limit, server.memory_bytes.value_or(INT64_MAX) / each)));
  if (streams > limit) {
    return absl::InvalidArgumentError(absl::StrCat(
        streams, streams == 1 ? " stream" : " streams", " at ",
        FormatRate(rate), " would take more disk time than there is: ",
        server.disks, " ", drive.name, server.disks == 1 ? " disk" : " disks",
        ", at ", FormatTime(cost.Of(unit)), " for each ", FormatBytes(unit),
        ", can carry ", limit));
  }
  if (server.memory_bytes && streams * each > *server.memory_bytes) {
    return OverMemory(streams, streams * each, *server.memory_bytes);
  }
  if (options.name == "fifo") {
    latency = cost.Of(unit) * (streams / server.disks) + opening;
    holds = "while streams are spread evenly over the disks";
  }
  Record record = {
      {"streams", streams},
      {"stream_limit", limit},
      {"segment_bytes", unit},
      {"period_ms", Ms(absl::Seconds(unit / rate))},
      {"slot_ms", Ms(slot)},
      {"memory_bytes", streams * each},
      {"worst_latency_ms", Ms(latency)},
      {"worst_latency_holds", holds},
      {"cost_per_stream",
       server.prices.Total(1, server.disks, streams * each) / streams}};
  if (long_reads) {
    record.insert(record.end(),
                  {{"stripe_bytes", unit},
                   {"first_picture_ms", Ms(latency - opening + keyframe)}});
  }
  return record;
}

}  // namespace

absl::StatusOr<Record> PlanServer(const ServerSpec& server) {
  ASSIGN_OR_RETURN(const Tuning tuning, ParseTuning(server.policy.settings));
  const std::optional<Scheme> scheme = SchemeOf(server.policy.name);
  return scheme.has_value() ? CyclePlanner(*scheme, server, tuning).PlanServer()
                            : PlanBlockPolicy(server, tuning);
}

absl::StatusOr<int64_t> AdmissionLimit(PolicyOptions policy,
                                       double bytes_per_second, int nodes,
                                       int disks_per_node) {
  // fifo admits every stream, so use the default policy's limit for its disks.
  if (policy.name == "fifo") policy.name = "segue";
  ASSIGN_OR_RETURN(const std::unique_ptr<Policy> made, MakePolicy(policy));
  const ReadCost cost = policy.disk_model.MeanCost(policy.block_bytes);
  for (int disk = 0; disk < nodes * disks_per_node; ++disk) {
    made->SetDisk({.id = DiskId(disk),
                   .node = NodeId(disk % nodes),
                   .read_time = cost.block_time,
                   .seek_share = cost.seek_share},
                  absl::UnixEpoch());
  }
  return made->HeadroomFor(bytes_per_second).streams;
}

}  // namespace segue
