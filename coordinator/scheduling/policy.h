// The interface of a scheduling policy, which decides which streams are
// admitted, and when and on which disk each read happens. A network node sends
// a Want for each read, and does it when the policy answers with a Grant. The
// default policy is in segue_policy.cc, and the published ones in papers/.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "common/model/ids.h"
#include "common/model/layout.h"
#include "common/model/read_cost.h"
#include "common/model/stream_contract.h"
#include "coordinator/placement/placement.h"

namespace segue {

struct DiskState {
  DiskId id;
  NodeId node;
  // The time to read one block: the drive model's, until it has been measured.
  absl::Duration read_time;
  bool available = true;
  // The disk's share of the stored video, and of future uploads. The average
  // disk has 1.
  double data_share = 1;
  double upload_share = 1;
  // The part of `read_time` that goes to positioning; see ReadCost.
  double seek_share = 0;

  bool operator==(const DiskState&) const = default;
};

// See MeanCost(). With no disk, a read takes for ever.
inline ReadCost MeanCostOf(const std::vector<DiskState>& disks,
                           int64_t block_bytes) {
  std::vector<ReadCost> costs;
  costs.reserve(disks.size());
  for (const DiskState& disk : disks) {
    costs.push_back({disk.read_time, disk.seek_share, block_bytes});
  }
  return costs.empty() ? ReadCost{absl::InfiniteDuration(), 0, block_bytes}
                       : MeanCost(costs);
}

struct StreamRequest {
  StreamId id;
  // The layout of the clip that the stream is about to play.
  std::shared_ptr<const Layout> layout;
  // The clip's peak rate.
  double bytes_per_second = 0;
  // The lower rate that suffices under kBurstAllowance, or 0 if that is
  // unknown.
  double sustained_bytes_per_second = 0;
  // False if it will read block by block, whatever the contract allows.
  bool long_reads = true;
  // If not 0, it asks for ranges of about this length, and reads no further.
  int64_t range_bytes = 0;
  // The expected time between the viewer's jumps.
  absl::Duration mean_dwell = absl::InfiniteDuration();
  // True if it was playing before the coordinator restarted. It is then
  // admitted even beyond the limit.
  bool playing = false;
};

// A stream's request for one read. It is pending until all its bytes are
// granted, or it is cancelled.
struct Want {
  ReadId id;
  StreamId stream;
  Urgency urgency = Urgency::kTimed;
  std::shared_ptr<const Layout> layout;
  int64_t offset = 0;
  int64_t length = 0;
  // The available replicas that hold the whole range. Never empty.
  Copies copies;
  // When its first byte plays. Before play has started, this is calculated as
  // if play had started when the stream requested its first blocks.
  absl::Time play_time;
  // How long its bytes play for.
  absl::Duration play_length;
  // Of a kUrgent want: how many leading bytes the viewer waits for, or 0 for
  // all.
  int64_t urgent_bytes = 0;
};

// Returns the replica on `disk`, which must be among `copies`.
template <typename Range>
Copy CopyOnDisk(const Range& copies, DiskId disk) {
  return *std::ranges::find(copies, disk, &Copy::disk);
}

// Permission for a network node to read a byte range from one replica now.
//
// The range begins at the first ungranted byte of the want `read`. It may end
// inside that want, or continue into the stream's next, contiguous wants.
struct Grant {
  ReadId read;
  StreamId stream;
  Copy copy;
  int64_t offset = 0;
  int64_t length = 0;
  // A disk serves kUrgent reads first, cutting into a read in progress, and the
  // others by deadline, then by arrival. So a policy that orders reads itself
  // grants them all as kTimed, with deadlines that never fall.
  Urgency urgency = Urgency::kTimed;
  absl::Time deadline;
  // Under StreamContract::policy_starts_play: play starts at this time, or when
  // these bytes arrive if that is later.
  std::optional<absl::Time> start_play;
  // If the bytes have not arrived by then, another replica is read as well.
  absl::Time try_elsewhere = absl::InfiniteFuture();
  // The bytes' position on a modelled drive, set by a policy that has its own
  // zones or partitions. If unset, Layout::ArmPosition() applies.
  std::optional<double> arm_position;
};

// A snapshot of the schedule for display, with the counts of moves so far.
struct TableView {
  struct Row {
    DiskId disk;
    // Reads booked in each coming slot, and whether any is urgent.
    std::vector<int> reads;
    std::vector<bool> urgent;
  };

  absl::Duration slot;
  std::vector<Row> rows;
  int64_t backward_moves = 0;
  int64_t forward_moves = 0;
  int64_t replica_moves = 0;
};

// How many more streams the policy would admit.
struct Headroom {
  int64_t streams = 0;
  // Names the resource that limits them, for a status message.
  std::string limit;
  // The stripe unit that this assumes, or 0 if the policy does not choose one.
  int64_t stripe_bytes = 0;
};

// A policy has no threads, clocks or I/O, so the simulator and the coordinator
// run the same code. It is not thread-safe.
//
// The caller reports events and then calls Advance(), and calls it again at
// NextWakeup() or somewhat later. `now` never decreases. Reads of kSpare
// urgency and reads without a stream never reach a policy.
class Policy {
 public:
  virtual ~Policy() = default;

  // How `put` lays out a clip unless told otherwise.
  virtual LayoutSpec DefaultLayout() const = 0;

  // Adds or updates a disk.
  virtual void SetDisk(const DiskState& disk, absl::Time now) = 0;

  // Admits a stream, or changes an admitted one's clip and rate. A refusal is
  // ResourceExhausted, names the limit, and changes nothing.
  virtual absl::StatusOr<StreamContract> Admit(const StreamRequest& request,
                                               absl::Time now) = 0;
  // The caller must first cancel the stream's pending wants.
  virtual void Release(StreamId stream, absl::Time now) = 0;
  virtual Headroom HeadroomFor(double bytes_per_second) const = 0;
  // The disk time that is left for jumps beyond those that were reserved for.
  // It is infinite under a policy that reserves nothing for jumps.
  virtual double UnreservedReadsPerSecond() const {
    return std::numeric_limits<double>::infinity();
  }
  // Returns the streams that must end, newest first, so that the rest can play
  // after a loss of disks.
  virtual std::vector<StreamId> StreamsToEnd() const { return {}; }

  // The stream must be admitted. A jump is a Cancel() of each pending want,
  // then an Add() of each block needed to start, all before the next Advance().
  virtual void Add(const Want& want, absl::Time now) = 0;
  // The want must be pending.
  virtual void Cancel(ReadId read, absl::Time now) = 0;
  // Must be called once for each grant, when its read ends or is abandoned.
  virtual void Done(const Grant& grant, absl::Time now) = 0;

  // Appends the reads that may start now.
  virtual void Advance(absl::Time now, std::vector<Grant>& grants) = 0;
  virtual absl::Time NextWakeup() const = 0;

  // Shows at most `slots` slots. A policy without a table returns no rows.
  virtual TableView View(int slots) const = 0;
};

}  // namespace segue
