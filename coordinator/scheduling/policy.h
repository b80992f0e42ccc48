// The one interface behind which every scheduling scheme stands.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "common/model/ids.h"
#include "common/model/layout.h"
#include "common/model/stream_contract.h"
#include "coordinator/placement/placement.h"

namespace segue {

struct DiskState {
  DiskId id;
  NodeId node;
  // For one block: the model's figure until the disk shows otherwise.
  absl::Duration read_time;
  bool available = true;
  // How much of the video it holds, and how much of what is put from now on it
  // will get. The mean disk has 1.
  double data_share = 1;
  double coming_share = 1;

  bool operator==(const DiskState&) const = default;
};

struct StreamRequest {
  StreamId id;
  // Of the clip that it is about to play.
  std::shared_ptr<const Layout> layout;
  double bytes_per_second = 0;
  // The expected time between its jumps.
  absl::Duration mean_dwell = absl::InfiniteDuration();
  // It was admitted before the coordinator restarted, and is playing already.
  bool playing = false;
};

// One block that a stream needs.
struct Want {
  ReadId id;
  StreamId stream;
  Urgency urgency = Urgency::kTimed;
  std::shared_ptr<const Layout> layout;
  int64_t offset = 0;
  int64_t length = 0;
  // Available copies of the whole range. Never empty.
  Copies copies;
  // When its first byte plays. Before play has started: when it would, had play
  // started as the opening blocks were wanted.
  absl::Time play_time;
  // How long its bytes play for.
  absl::Duration play_length;
};

// Leave to read now.
//
// It begins at the first byte of `read` not yet granted. It may end before that
// want does, or run on into the stream's next wants where they follow without a
// gap. A want is forgotten once all its bytes are granted.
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
  // If the bytes have not come by then, another copy is read as well.
  absl::Time try_elsewhere = absl::InfiniteFuture();
  // Where a modelled drive has these bytes, from a policy that lays them out in
  // zones or partitions of its own. Otherwise Layout::ArmPosition() says.
  std::optional<double> arm_position;
};

// What the table looks like, and how it has been rearranged so far.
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

// How much more the policy would admit.
struct Headroom {
  int64_t streams = 0;
  // What sets that number, in a few words.
  std::string limit;
};

// Pure: events and time go in, grants come out. No threads, clocks or I/O, so
// the simulator and the live coordinator drive the same objects.
//
// The driver reports events, then calls Advance(); it calls again at
// NextWakeup(), or somewhat later on a busy machine. Time never falls. kSpare
// reads and reads without a stream never reach a policy.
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
  // Its wants have been cancelled before this.
  virtual void Release(StreamId stream, absl::Time now) = 0;
  virtual Headroom HeadroomFor(double bytes_per_second) const = 0;
  // After a loss of disks: the streams that must end so that the rest can play,
  // newest first.
  virtual std::vector<StreamId> StreamsToEnd() const { return {}; }

  // The stream is admitted. A jump is Cancel() for each of its open wants, then
  // Add() for each opening block, all before the next Advance().
  virtual void Add(const Want& want, absl::Time now) = 0;
  // Only for a want with bytes still to grant.
  virtual void Cancel(ReadId read, absl::Time now) = 0;
  // Exactly once for each grant: its disk has finished or dropped it.
  virtual void Done(const Grant& grant, absl::Time now) = 0;

  // Appends the reads that may start now.
  virtual void Advance(absl::Time now, std::vector<Grant>& grants) = 0;
  virtual absl::Time NextWakeup() const = 0;

  // At most `slots` columns. A policy without a table has no rows.
  virtual TableView View(int slots) const = 0;
};

}  // namespace segue
