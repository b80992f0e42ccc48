#include "tools/sim/simulated_cluster.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/algorithm/container.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "tools/sim/long_reads.h"

namespace segue {

SimulatedCluster::SimulatedCluster(const Scenario& scenario, Policy& policy,
                                   int viewers, int64_t clip_bytes)
    : scenario_(scenario),
      policy_(policy),
      delay_(absl::ToInt64Nanoseconds(scenario.network_delay)),
      slot_(absl::ToInt64Nanoseconds(policy.View(1).slot)),
      block_bytes_(scenario.policy.block_bytes),
      keyframe_bytes_(KeyframeBytes(scenario.bytes_per_second)),
      clip_bytes_(clip_bytes),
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
      if (viewers_[event.index].changes_clip) return ChangeClip(event.index);
      return Attend(event.index);
    case EventKind::kReachDisk:
      return ReachDisk(event.index);
    case EventKind::kDiskStops:
      return DiskStops(event.index);
    case EventKind::kFirstByte:
      return Deliver(event.index, transfers_[event.index].brings_length);
    case EventKind::kPart:
      return DeliverPart(event.index);
    case EventKind::kReturn:
      transfers_[event.index].parts.clear();
      Deliver(event.index, transfers_[event.index].brings_length);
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

absl::Status SimulatedCluster::Admit(
    int index, const std::shared_ptr<const Layout>& layout) {
  Viewer& viewer = viewers_[index];
  const StreamId stream =
      HasStream(index) ? viewer.stream
                       : StreamId(++admissions_ * viewers_.size() + index);
  const bool dwells = scenario_.workload != Workload::kBatch &&
                      scenario_.workload != Workload::kTurnover;
  ASSIGN_OR_RETURN(
      viewer.contract,
      policy_.Admit(
          {.id = stream,
           .layout = layout,
           .bytes_per_second = scenario_.bytes_per_second,
           .mean_dwell = dwells ? scenario_.dwell : absl::InfiniteDuration()},
          Now()));
  if (!HasStream(index)) ++streams_;
  viewer.stream = stream;
  if (viewer.contract.long_reads) totals_.unit_bytes = 1;
  return absl::OkStatus();
}

absl::Status SimulatedCluster::Play(int index, const Target& target) {
  Viewer& viewer = viewers_[index];
  // From the viewer to the coordinator, and there and back to be admitted.
  int hops = 2;
  if (!HasStream(index) || !viewer.contract.interchangeable) {
    if (absl::Status status = Admit(index, target.layout); !status.ok()) {
      if (!HasStream(index)) viewer.requests.clear();
      return status;
    }
    hops += 2;
  }
  Abandon(viewer);
  viewer.layout = target.layout;
  viewer.offset =
      target.offset + (viewer.contract.long_reads ? target.into_block : 0);
  if (!viewer.requests.empty()) ++overtaken_;
  if (target.waits != nullptr) {
    viewer.requests.push_back({now_ - hops * delay_, target.waits});
  }
  Reopen(viewer, target.urgent ? Urgency::kUrgent : Urgency::kStart);
  Attend(index);
  return absl::OkStatus();
}

void SimulatedCluster::Stop(int index) {
  Viewer& viewer = viewers_[index];
  Abandon(viewer);
  policy_.Release(std::exchange(viewer.stream, StreamId()), Now());
  --streams_;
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
  viewer.changes_clip = false;
  viewer.admitted_at = 0;
  viewer.runs_out_at = kNever;
  viewer.lead = 0;
  wakeup_ = now_;
}

void SimulatedCluster::Reopen(Viewer& viewer, Urgency urgency) {
  const StreamContract& contract = viewer.contract;
  viewer.urgency = urgency;
  viewer.wanted_bytes = 0;
  if (contract.long_reads) {
    viewer.opening_bytes =
        OpeningBytes(contract, block_bytes_, scenario_.bytes_per_second);
  } else {
    const Nanos opening = absl::ToInt64Nanoseconds(contract.opening);
    viewer.opening_bytes = block_bytes_;
    while (std::llround(viewer.opening_bytes / totals_.bytes_per_nano) <=
           opening) {
      viewer.opening_bytes += block_bytes_;
    }
  }
  viewer.start_at = contract.policy_starts_play ? kNever : now_;
  viewer.bytes_to_start =
      contract.policy_starts_play ? 1 : viewer.opening_bytes;
}

// It follows Stream::AdmitQueuedRun() in the network node.
void SimulatedCluster::ChangeClip(int index) {
  Viewer& viewer = viewers_[index];
  viewer.changes_clip = false;
  std::shared_ptr<const Layout> next = next_clip_(index);
  const bool asks = !viewer.contract.interchangeable && next != viewer.layout;
  if (asks && !Admit(index, next).ok()) {
    ++ended_;
    viewer.requests.clear();
    return Stop(index);
  }
  // A clip that is too late to follow on starts afresh, as an urgent request.
  // That is the rule under a policy whose read-ahead is no more than its
  // opening.
  Playback& playback = viewer.playback;
  if (playback.playing() && playback.playable() == viewer.wanted_bytes) {
    const Nanos ends_at = playback.PlayTime(viewer.wanted_bytes);
    if (ends_at <= now_ + absl::ToInt64Nanoseconds(viewer.contract.opening)) {
      const Nanos runs_out_at = ends_at + viewer.lead;
      Abandon(viewer);
      Reopen(viewer, Urgency::kUrgent);
      viewer.runs_out_at = runs_out_at;
    }
  }
  viewer.layout = std::move(next);
  viewer.offset = 0;
  // However quick the network, the policy sees the earlier wants first.
  viewer.admitted_at = now_ + (asks ? 2 * delay_ + 1 : 0);
  Attend(index);
}

void SimulatedCluster::WantNextRead(Viewer& viewer, Urgency urgency,
                                    Nanos play_time) {
  const Layout& layout = *viewer.layout;
  const int64_t offset = viewer.offset;
  int64_t end = offset + block_bytes_;
  // How much of the opening lies in a long read.
  int64_t opening = 0;
  if (viewer.contract.long_reads) {
    end = std::min(clip_bytes_,
                   viewer.wanted_bytes == 0
                       ? layout.FirstReadEnd(offset, scenario_.bytes_per_second)
                       : layout.ReadEnd(offset));
    opening = std::clamp<int64_t>(viewer.opening_bytes - viewer.wanted_bytes, 0,
                                  end - offset);
  }
  const int64_t length = end - offset;
  const auto play_nanos = [this](int64_t bytes) {
    return std::llround(bytes * 1e9 / scenario_.bytes_per_second);
  };
  viewer.wants.push_back(
      {.id = ReadId(++wants_),
       .offset = offset,
       .end = end,
       .layout = &layout,
       .shift = viewer.wanted_bytes - offset,
       .plays_at = play_time + (opening > 0 ? play_nanos(opening) : 0)});
  viewer.offset = end;
  viewer.wanted_bytes += length;
  policy_.Add({.id = ReadId(wants_),
               .stream = viewer.stream,
               .urgency = urgency,
               .layout = viewer.layout,
               .offset = offset,
               .length = length,
               .copies = layout.Locate(offset, length),
               .play_time = absl::FromUnixNanos(play_time),
               .play_length = absl::Nanoseconds(play_nanos(length)),
               .urgent_bytes = urgency == Urgency::kUrgent ? opening : 0},
              Now());
  wakeup_ = now_;
}

Nanos SimulatedCluster::WantDueReads(Viewer& viewer) {
  const Playback& playback = viewer.playback;
  // A timer's lateness, and the want's way to the coordinator.
  const Nanos ahead =
      absl::ToInt64Nanoseconds(viewer.contract.read_ahead) - 2 * delay_;
  while (true) {
    Nanos play_time = 0;
    if (!playback.started()) {
      if (viewer.wanted_bytes >= viewer.opening_bytes) return kNever;
      play_time =
          now_ + std::llround(viewer.wanted_bytes / totals_.bytes_per_nano);
    } else {
      // A stalled viewer waits, unless it has nothing on its way.
      if (!playback.playing() && playback.playable() != viewer.wanted_bytes) {
        return kNever;
      }
      play_time = playback.PlayTime(viewer.wanted_bytes);
      if (play_time - ahead > now_) return play_time - ahead;
    }
    if (viewer.admitted_at > now_) return viewer.admitted_at;
    if (viewer.offset == clip_bytes_) {
      // The change may end the stream, which the callers do not allow for.
      viewer.changes_clip = true;
      return now_;
    }
    WantNextRead(viewer, playback.started() ? Urgency::kTimed : viewer.urgency,
                 play_time);
  }
}

Nanos SimulatedCluster::TryStart(Viewer& viewer) {
  const int64_t held = viewer.playback.playable();
  const bool ready = held >= viewer.bytes_to_start;
  const bool starts = ready && viewer.start_at <= now_;
  const bool has_picture =
      starts || (viewer.contract.long_reads && held >= keyframe_bytes_);
  // An answer is one to the requests that it overtook as well.
  for (Request& request : viewer.requests) {
    const double ms = (now_ - request.asked_at) / 1e6;
    if (has_picture && !std::exchange(request.has_picture, true)) {
      request.waits->first_picture_ms.push_back(ms);
    }
    if (starts) request.waits->ms.push_back(ms);
  }
  if (!starts) return ready ? viewer.start_at : kNever;
  viewer.requests.clear();
  viewer.playback.Play(now_);
  if (viewer.runs_out_at < now_) {
    ++totals_.stalls;
    totals_.stalled_nanos += static_cast<double>(now_ - viewer.runs_out_at);
  } else if (viewer.runs_out_at != kNever) {
    viewer.lead = viewer.runs_out_at - now_;
  }
  return kNever;
}

void SimulatedCluster::Attend(int index) {
  Viewer& viewer = viewers_[index];
  const Nanos start = viewer.playback.started() ? kNever : TryStart(viewer);
  viewer.playback.Check(now_);
  const Nanos next = std::min(start, WantDueReads(viewer));
  if (next != kNever && next != viewer.timer) {
    events_.push({next, EventKind::kTimer, index});
  }
  viewer.timer = next;
}

// Strikes the grant's bytes off the wants, and returns the first of those.
// Returns nothing if the grant breaks the contract.
std::optional<SimulatedCluster::OpenWant> SimulatedCluster::StrikeOff(
    const Grant& grant, Viewer& viewer) {
  auto want = absl::c_find_if(viewer.wants, [&](const OpenWant& open) {
    return open.id == grant.read;
  });
  if (viewer.stream != grant.stream || grant.length <= 0 ||
      want == viewer.wants.end()) {
    return std::nullopt;
  }
  const OpenWant first = *want;
  const Layout& layout = *first.layout;
  const int64_t chunk_start = layout.ChunkStart(grant.copy.chunk);
  const int64_t end = grant.offset + grant.length;
  if (grant.offset < chunk_start || end > chunk_start + layout.chunk_bytes ||
      !absl::c_linear_search(layout.DisksOf(grant.copy.chunk),
                             grant.copy.disk)) {
    return std::nullopt;
  }
  for (int64_t offset = grant.offset; offset < end;) {
    if (want == viewer.wants.end() || want->offset != offset) {
      return std::nullopt;
    }
    offset = want->offset = std::min(end, want->end);
    if (want->offset == want->end) want = viewer.wants.erase(want);
  }
  return first;
}

// `previous` is the transfer of the grant before it in the same batch.
void SimulatedCluster::Accept(const Grant& grant, int& previous) {
  const auto index = static_cast<int>(grant.stream.value() % viewers_.size());
  Viewer& viewer = viewers_[index];
  const std::optional<OpenWant> want = StrikeOff(grant, viewer);
  if (!want.has_value()) {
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
  const Layout& layout = *want->layout;
  Transfer& transfer = transfers_[id] = {
      .grant = grant,
      .viewer = index,
      .position = grant.arm_position.has_value()
                      ? *grant.arm_position
                      : layout.ArmPosition(grant.copy.chunk, grant.offset),
      .brings_offset = grant.offset + want->shift,
      .brings_length = grant.length,
      .opens = grant.offset + want->shift == 0,
      .plays_at = want->plays_at};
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
    viewer.start_at = std::min(viewer.start_at,
                               absl::ToUnixNanos(*grant.start_play) + delay_);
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
  SimulatedDisk::Read read{
      .id = id,
      .urgent = transfer.grant.urgency == Urgency::kUrgent,
      .deadline = absl::ToUnixNanos(transfer.grant.deadline),
      .position = transfer.position,
      .bytes = transfer.grant.length};
  const Viewer& viewer = viewers_[transfer.viewer];
  if (viewer.contract.long_reads && scenario_.policy.whole_blocks) {
    const auto share_of = [&](int64_t leading) {
      return std::clamp<int64_t>(leading - transfer.brings_offset, 0,
                                 read.bytes);
    };
    read.in_parts = true;
    // Chunks begin on a page, so the offset in the clip serves.
    read.offset = transfer.grant.offset;
    read.first_bytes = share_of(keyframe_bytes_);
    read.urgent_bytes = share_of(viewer.opening_bytes);
    read.plays_at = transfer.plays_at - 2 * delay_;
  }
  disk.Enqueue(read, now_);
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
  if (!transfer.opens) return;
  for (Request& request : viewer.requests) {
    if (std::exchange(request.read_began, true)) continue;
    request.waits->slots.push_back(
        std::floor(static_cast<double>(now_ - request.asked_at) / slot_));
  }
}

void SimulatedCluster::DiskStops(int index) {
  SimulatedDisk& disk = disks_[index];
  if (disk.stops_at() != now_) return;
  if (const std::optional<int> transfer = disk.Stop()) {
    ++reads_;
    Send(EventKind::kReturn, *transfer);
  } else if (const SimulatedDisk::Part part = disk.part(); part.bytes > 0) {
    transfers_[part.id].parts.push_back({now_ + 2 * delay_, part.bytes});
    Send(EventKind::kPart, part.id);
  }
  if (disk.stops_at() == kNever) return BeginNextRead(index);
  events_.push({disk.stops_at(), EventKind::kDiskStops, index});
}

// The event may be of a read that was dropped, whose number is in use again.
void SimulatedCluster::DeliverPart(int id) {
  std::vector<PartOnItsWay>& parts = transfers_[id].parts;
  if (parts.empty() || parts.front().arrives_at > now_) return;
  const int64_t bytes = parts.front().bytes;
  parts.erase(parts.begin());
  Deliver(id, bytes);
}

void SimulatedCluster::Deliver(int id, int64_t bytes) {
  Transfer& transfer = transfers_[id];
  if (transfer.viewer < 0 || bytes == 0) return;
  viewers_[transfer.viewer].playback.Arrive(transfer.brings_offset, bytes,
                                            now_);
  transfer.brings_offset += bytes;
  transfer.brings_length -= bytes;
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
