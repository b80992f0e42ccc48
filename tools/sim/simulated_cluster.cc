#include "tools/sim/simulated_cluster.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/algorithm/container.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"

namespace segue {

SimulatedCluster::SimulatedCluster(const Scenario& scenario, Policy& policy,
                                   int viewers)
    : scenario_(scenario),
      policy_(policy),
      delay_(absl::ToInt64Nanoseconds(scenario.network_delay)),
      slot_(absl::ToInt64Nanoseconds(policy.View(1).slot)),
      block_bytes_(scenario.policy.block_bytes),
      block_nanos_(
          std::llround(block_bytes_ * 1e9 / scenario.bytes_per_second)),
      totals_{.bytes_per_nano = scenario.bytes_per_second / 1e9,
              .unit_bytes = scenario.policy.whole_blocks ? block_bytes_ : 1,
              .settled = now_},
      viewers_(viewers, Viewer{.playback = Playback(&totals_)}),
      disks_(scenario.nodes * scenario.disks_per_node,
             SimulatedDisk(scenario.policy.disk_model,
                           scenario.policy.whole_blocks)) {}

void SimulatedCluster::RunUntil(Nanos time) {
  while (status_.ok()) {
    const Nanos event = events_.empty() ? kNever : events_.top().time;
    if (std::min(event, wakeup_) >= time) break;
    now_ = std::min(event, wakeup_);
    if (event > wakeup_) {
      AdvancePolicy();
    } else {
      const Event due = events_.top();
      events_.pop();
      Handle(due);
    }
  }
  now_ = std::max(now_, time);
}

const PlaybackTotals& SimulatedCluster::Totals() {
  for (Viewer& viewer : viewers_) viewer.playback.Check(now_);
  return totals_;
}

Nanos SimulatedCluster::BusyNanos() const {
  Nanos busy = 0;
  for (const SimulatedDisk& disk : disks_) busy += disk.BusyUntil(now_);
  return busy;
}

void SimulatedCluster::Handle(const Event& event) {
  switch (event.kind) {
    case EventKind::kTimer:
      if (viewers_[event.index].timer != now_) return;
      viewers_[event.index].timer = kNever;
      return Attend(event.index);
    case EventKind::kReachDisk:
      return ReachDisk(event.index);
    case EventKind::kDiskStops:
      if (disks_[event.index].stops_at() != now_) return;
      if (const std::optional<int> transfer = disks_[event.index].Stop()) {
        ++reads_;
        Send(EventKind::kReturn, *transfer);
      }
      return BeginNextRead(event.index);
    case EventKind::kFirstByte:
      return Deliver(event.index);
    case EventKind::kReturn:
      Deliver(event.index);
      return Finish(event.index);
  }
}

// By way of the network node: two hops.
void SimulatedCluster::Send(EventKind kind, int transfer) {
  const Event event{now_ + 2 * delay_, kind, transfer};
  if (delay_ == 0) return Handle(event);
  events_.push(event);
}

void SimulatedCluster::AdvancePolicy() {
  grants_.clear();
  policy_.Advance(Now(), grants_);
  const absl::Time next = policy_.NextWakeup();
  wakeup_ = next == absl::InfiniteFuture()
                ? kNever
                : std::max(now_, absl::ToUnixNanos(next)) + delay_;
  // A wake-up between two nanoseconds is not early.
  if (wakeup_ != kNever && absl::FromUnixNanos(wakeup_) < next) ++wakeup_;
  int previous = -1;
  for (const Grant& grant : grants_) Accept(grant, previous);
}

absl::Status SimulatedCluster::Play(int index, const Target& target) {
  Viewer& viewer = viewers_[index];
  // From the viewer to the coordinator, and there and back to be admitted.
  int hops = 2;
  if (!HasStream(index) || !viewer.contract.interchangeable) {
    const StreamId stream =
        HasStream(index) ? viewer.stream
                         : StreamId(++streams_ * viewers_.size() + index);
    const bool dwells = scenario_.workload == Workload::kJumps ||
                        scenario_.workload == Workload::kChurn;
    ASSIGN_OR_RETURN(
        viewer.contract,
        policy_.Admit(
            {.id = stream,
             .layout = target.layout,
             .bytes_per_second = scenario_.bytes_per_second,
             .mean_dwell = dwells ? scenario_.dwell : absl::InfiniteDuration()},
            Now()));
    viewer.stream = stream;
    hops += 2;
  }
  Abandon(viewer);
  viewer.target = target;
  viewer.asked_at = now_ - hops * delay_;
  viewer.wanted_bytes = 0;
  const Nanos opening = absl::ToInt64Nanoseconds(viewer.contract.opening);
  for (Nanos ahead = 0; ahead <= opening;
       ahead = std::llround(viewer.wanted_bytes / totals_.bytes_per_nano)) {
    WantNextBlock(viewer, target.urgent ? Urgency::kUrgent : Urgency::kStart,
                  now_ + ahead);
  }
  viewer.start_at = viewer.contract.policy_starts_play ? kNever : now_;
  viewer.opening_bytes =
      viewer.contract.policy_starts_play ? 1 : viewer.wanted_bytes;
  return absl::OkStatus();
}

void SimulatedCluster::Stop(int index) {
  Viewer& viewer = viewers_[index];
  Abandon(viewer);
  policy_.Release(std::exchange(viewer.stream, StreamId()), Now());
}

void SimulatedCluster::Abandon(Viewer& viewer) {
  for (const OpenWant& want : viewer.wants) policy_.Cancel(want.id, Now());
  viewer.wants.clear();
  for (int index : viewer.transfers) {
    Transfer& transfer = transfers_[index];
    transfer.viewer = -1;
    const auto disk = static_cast<int>(transfer.grant.copy.disk.value());
    const Nanos stops_at = disks_[disk].stops_at();
    if (disks_[disk].Drop(index, now_)) Finish(index);
    Reschedule(disk, stops_at);
  }
  viewer.transfers.clear();
  viewer.playback.Reset(now_);
  viewer.timer = kNever;
  wakeup_ = now_;
}

void SimulatedCluster::WantNextBlock(Viewer& viewer, Urgency urgency,
                                     Nanos play_time) {
  const int64_t offset = viewer.target.offset + viewer.wanted_bytes;
  viewer.wanted_bytes += block_bytes_;
  viewer.wants.push_back({ReadId(++wants_), offset, offset + block_bytes_});
  policy_.Add({.id = ReadId(wants_),
               .stream = viewer.stream,
               .urgency = urgency,
               .layout = viewer.target.layout,
               .offset = offset,
               .length = block_bytes_,
               .copies = viewer.target.layout->Locate(offset, block_bytes_),
               .play_time = absl::FromUnixNanos(play_time),
               .play_length = absl::Nanoseconds(block_nanos_)},
              Now());
  wakeup_ = now_;
}

void SimulatedCluster::Attend(int index) {
  Viewer& viewer = viewers_[index];
  Playback& playback = viewer.playback;
  Nanos next = kNever;
  if (!playback.started() && playback.playable() >= viewer.opening_bytes) {
    if (viewer.start_at > now_) {
      next = viewer.start_at;
    } else {
      playback.Play(now_);
      if (viewer.target.waits != nullptr) {
        viewer.target.waits->ms.push_back((now_ - viewer.asked_at) / 1e6);
      }
    }
  }
  playback.Check(now_);
  // A timer's lateness, and the want's way to the coordinator.
  const Nanos ahead =
      absl::ToInt64Nanoseconds(viewer.contract.read_ahead) - 2 * delay_;
  while (playback.playing() ||
         // It may have run dry with nothing on its way.
         (playback.started() && playback.playable() == viewer.wanted_bytes)) {
    const Nanos play_time = playback.PlayTime(viewer.wanted_bytes);
    if (play_time - ahead > now_) {
      next = play_time - ahead;
      break;
    }
    WantNextBlock(viewer, Urgency::kTimed, play_time);
  }
  if (next != kNever && next != viewer.timer) {
    events_.push({next, EventKind::kTimer, index});
  }
  viewer.timer = next;
}

// Whether the grant keeps to the contract. Strikes its bytes off the wants.
bool SimulatedCluster::Keeps(const Grant& grant, Viewer& viewer) {
  if (viewer.stream != grant.stream || grant.length <= 0) return false;
  const Layout& layout = *viewer.target.layout;
  const int64_t chunk_start = layout.ChunkStart(grant.copy.chunk);
  const int64_t end = grant.offset + grant.length;
  if (grant.offset < chunk_start || end > chunk_start + layout.chunk_bytes ||
      !absl::c_linear_search(layout.DisksOf(grant.copy.chunk),
                             grant.copy.disk)) {
    return false;
  }
  auto want = absl::c_find_if(viewer.wants, [&](const OpenWant& open) {
    return open.id == grant.read;
  });
  for (int64_t offset = grant.offset; offset < end;) {
    if (want == viewer.wants.end() || want->offset != offset) return false;
    offset = want->offset = std::min(end, want->end);
    if (want->offset == want->end) want = viewer.wants.erase(want);
  }
  return true;
}

// `previous` is the transfer of the grant before it in the same batch.
void SimulatedCluster::Accept(const Grant& grant, int& previous) {
  const auto index = static_cast<int>(grant.stream.value() % viewers_.size());
  Viewer& viewer = viewers_[index];
  if (!Keeps(grant, viewer)) {
    status_.Update(absl::InternalError(absl::StrCat(
        "the policy granted ", grant.length, " bytes at ", grant.offset,
        ", which are not wanted or not on disk ", grant.copy.disk.value())));
    return;
  }
  if (unused_transfers_.empty()) {
    unused_transfers_.push_back(static_cast<int>(transfers_.size()));
    transfers_.emplace_back();
  }
  const int id = unused_transfers_.back();
  unused_transfers_.pop_back();
  const Layout& layout = *viewer.target.layout;
  Transfer& transfer = transfers_[id] = {
      .grant = grant,
      .viewer = index,
      .position = grant.arm_position.has_value()
                      ? *grant.arm_position
                      : layout.ArmPosition(grant.copy.chunk, grant.offset),
      .brings_offset = grant.offset - viewer.target.offset,
      .brings_length = grant.length};
  // Won and Cho's small blocks go round-robin over the zones, so what a scan
  // reads for a stream can play only when it reaches the last.
  if (!scenario_.policy.whole_blocks && layout.zones > 1 && previous >= 0 &&
      transfers_[previous].viewer == index &&
      transfers_[previous].grant.deadline < grant.deadline) {
    transfer.brings_offset = transfers_[previous].brings_offset;
    transfer.brings_length +=
        std::exchange(transfers_[previous].brings_length, 0);
  }
  previous = id;
  viewer.transfers.push_back(id);
  if (grant.start_play.has_value()) {
    viewer.start_at = absl::ToUnixNanos(*grant.start_play) + delay_;
    Attend(index);
  }
  Send(EventKind::kReachDisk, id);
}

void SimulatedCluster::ReachDisk(int id) {
  const Transfer& transfer = transfers_[id];
  if (transfer.viewer < 0) return Finish(id);
  const auto index = static_cast<int>(transfer.grant.copy.disk.value());
  SimulatedDisk& disk = disks_[index];
  const Nanos stops_at = disk.stops_at();
  disk.Enqueue({.id = id,
                .urgent = transfer.grant.urgency == Urgency::kUrgent,
                .deadline = absl::ToUnixNanos(transfer.grant.deadline),
                .position = transfer.position,
                .bytes = transfer.grant.length},
               now_);
  Reschedule(index, stops_at);
  BeginNextRead(index);
}

void SimulatedCluster::Reschedule(int disk, Nanos was_to_stop_at) {
  if (disks_[disk].stops_at() == was_to_stop_at) return;
  events_.push({disks_[disk].stops_at(), EventKind::kDiskStops, disk});
}

void SimulatedCluster::BeginNextRead(int index) {
  SimulatedDisk& disk = disks_[index];
  const std::optional<int> id = disk.Begin(now_);
  if (!id.has_value()) return;
  events_.push({disk.stops_at(), EventKind::kDiskStops, index});
  Transfer& transfer = transfers_[*id];
  if (std::exchange(transfer.begun, true) || transfer.viewer < 0) return;
  // The disk is faster than play, so the later bytes cannot be late.
  if (!scenario_.policy.whole_blocks &&
      disk.first_byte_at() < disk.stops_at()) {
    events_.push({disk.first_byte_at(), EventKind::kFirstByte, *id});
  }
  Viewer& viewer = viewers_[transfer.viewer];
  viewer.playback.Allocate(transfer.grant.length, now_);
  if (viewer.target.waits != nullptr &&
      transfer.grant.offset == viewer.target.offset) {
    viewer.target.waits->slots.push_back(
        std::floor(static_cast<double>(now_ - viewer.asked_at) / slot_));
  }
}

void SimulatedCluster::Deliver(int id) {
  Transfer& transfer = transfers_[id];
  if (transfer.viewer < 0 || transfer.brings_length == 0) return;
  Viewer& viewer = viewers_[transfer.viewer];
  viewer.playback.Arrive(transfer.brings_offset,
                         std::exchange(transfer.brings_length, 0), now_);
  Attend(transfer.viewer);
}

void SimulatedCluster::Finish(int id) {
  const Transfer& transfer = transfers_[id];
  if (transfer.viewer >= 0) std::erase(viewers_[transfer.viewer].transfers, id);
  policy_.Done(transfer.grant, Now());
  unused_transfers_.push_back(id);
  wakeup_ = now_;
}

}  // namespace segue
