#include "coordinator/scheduling/scheduler.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "common/model/clip_record.h"
#include "common/model/clip_summary.h"
#include "common/model/proto_conversions.h"
#include "common/model/read_cost.h"
#include "common/runtime/status.h"
#include "coordinator/placement/weighted_placement.h"

namespace segue {
namespace {

// Each network node numbers its own streams and reads; the link's id above
// those bits makes them unique here.
constexpr int kLocalBits = 44;
constexpr uint64_t kLocalMask = (uint64_t{1} << kLocalBits) - 1;
constexpr uint32_t kMaxLinkId = (1 << (64 - kLocalBits)) - 1;

constexpr int64_t kMaxWantsPerLink = 1 << 18;
// How long an overload may last before streams are ended. It is longer than a
// failing disk's first time-out, and shorter than a stream's read-ahead.
constexpr absl::Duration kOverloadGrace = absl::Milliseconds(700);
// The share of the unreserved disk time that viewers may spend on extra jumps.
constexpr double kExtraJumpShare = 0.5;
// New streams get this share of the disks' time even when all is reserved.
constexpr double kLeastStartShare = 0.05;

uint64_t Global(LinkId link, uint64_t local) {
  return uint64_t{link.value()} << kLocalBits | (local & kLocalMask);
}
uint64_t Local(uint64_t global) { return global & kLocalMask; }
LinkId LinkOf(uint64_t global) {
  return LinkId(static_cast<uint32_t>(global >> kLocalBits));
}

// How many background reads a disk may have: one in progress and one queued, or
// on a fast disk enough to last until the next batch of grants. The disk serves
// them after every read that has a deadline.
int64_t SpareReadsFor(absl::Duration read_time) {
  constexpr absl::Duration kBetweenGrants = absl::Milliseconds(10);
  return 1 + std::clamp<int64_t>(kBetweenGrants / read_time, 1, 15);
}

void UpdateIfChanged(double share, double& known) {
  if (std::abs(share - known) > 0.03 * known) known = share;
}

absl::Status ClipRemovedError() {
  return absl::NotFoundError("the clip has been removed");
}

std::shared_ptr<const Layout> LayoutOf(const EntryPtr& entry) {
  return {entry, &entry->layout};
}

// The rate of an alternate sound track, or 0 for the default one.
absl::StatusOr<double> AlternateAudioRate(const v1::ClipSummary& summary,
                                          uint32_t track) {
  if (track == 0) return 0;
  if (int64_t{track} >= summary.audio_tracks_size()) {
    return absl::NotFoundError("the clip has no such sound track");
  }
  return ReservedBytesPerSecond(RenditionSummary(
      summary, AudioFileNumber(summary, static_cast<int>(track))));
}

// Charges a stream for reading an alternate sound track too. Each read of it
// counts as one of the video's, and a jump needs a second seek.
void AddAudioTrack(double rate, const Layout& layout, StreamRequest& request) {
  const double as_video =
      rate * static_cast<double>(request.layout->read_bytes()) /
      static_cast<double>(RenditionLayout(layout, rate).read_bytes());
  request.bytes_per_second += as_video;
  if (request.sustained_bytes_per_second > 0) {
    request.sustained_bytes_per_second += as_video;
  }
  request.mean_dwell /= 2;
}

}  // namespace

Scheduler::Scheduler(std::unique_ptr<Policy> policy, Hooks hooks)
    : policy_(std::move(policy)), hooks_(std::move(hooks)) {}

LinkId Scheduler::Connect() {
  LinkId link;
  do {
    link = LinkId(link_count_++ % kMaxLinkId + 1);
  } while (!links_.emplace(link, 0).second);
  v1::ScheduleResponse& response = outbox_[link];
  for (const Disk& disk : disks_) {
    if (!disk.announced.address().empty())
      *response.add_disks() = disk.announced;
  }
  return link;
}

void Scheduler::Disconnect(LinkId link, absl::Time now) {
  const auto keys_of = [link](const auto& map, auto number) {
    std::vector<typename std::decay_t<decltype(map)>::key_type> keys;
    for (const auto& entry : map) {
      if (LinkOf(number(entry.first)) == link) keys.push_back(entry.first);
    }
    return keys;
  };
  const auto value = [](auto id) { return id.value(); };
  for (ReadId read : keys_of(pending_, value)) Cancel(read, now);
  for (uint64_t ticket : keys_of(issued_, std::identity())) {
    Done(ticket, false, now);
  }
  for (StreamId stream : keys_of(streams_, value)) Release(stream, now);
  links_.erase(link);
  outbox_.erase(link);
}

void Scheduler::OnRequest(LinkId link, const v1::ScheduleRequest& request,
                          absl::Time now) {
  using Event = v1::ScheduleRequest::Event;
  for (const Event& event : request.events()) {
    switch (event.event_case()) {
      case Event::kAdmit:
        Admit(link, event.admit(), now);
        break;
      case Event::kReleaseStream:
        Release(StreamId(Global(link, event.release_stream())), now);
        break;
      case Event::kWant:
        Add(link, event.want(), now);
        break;
      case Event::kCancelRead:
        Cancel(ReadId(Global(link, event.cancel_read())), now);
        break;
      case Event::kDone:
        Done(Global(link, event.done().ticket()), event.done().disk_failed(),
             now);
        break;
      default:
        break;
    }
  }
}

void Scheduler::OnClipChanged(const std::string& name) {
  for (const auto& [link, wants] : links_)
    outbox_[link].add_changed_clips(name);
}

void Scheduler::Admit(LinkId link, const v1::ScheduleRequest::Admit& admit,
                      absl::Time now) {
  const StreamId stream(Global(link, admit.stream()));
  const absl::StatusOr<StreamContract> contract = Reserve(stream, admit, now);
  if (admit.playing()) return;
  counts_.OnAdmission(contract.status());
  v1::ScheduleResponse::Admission& answer = *outbox_[link].add_admissions();
  answer.set_stream(admit.stream());
  SetStatus(contract.status(), answer);
  if (!contract.ok()) return;
  answer.set_opening_us(ToMicros(contract->opening));
  answer.set_read_ahead_us(ToMicros(contract->read_ahead));
  answer.set_policy_starts_play(contract->policy_starts_play);
  answer.set_interchangeable(contract->interchangeable);
  answer.set_long_reads(contract->long_reads);
  answer.set_reads_per_jump(contract->reads_per_jump);
  if (admit.patience_us() <= 0) return;
  answer.set_start_in_us(ToMicros(std::max(starts_.next(), now) - now));
  starts_.Count(now, contract->reads_per_jump /
                         std::max(policy_->UnreservedReadsPerSecond(),
                                  least_start_reads_per_second_));
}

absl::StatusOr<StreamContract> Scheduler::Reserve(
    StreamId stream, const v1::ScheduleRequest::Admit& admit, absl::Time now) {
  const EntryPtr clip = hooks_.find_clip(ClipId(admit.clip()));
  if (clip == nullptr || !clip->live()) return ClipRemovedError();
  if (int64_t{admit.rendition()} >= FileCount(clip->record.summary())) {
    return absl::NotFoundError("the clip has no such rendition");
  }
  const v1::ClipSummary& summary = RenditionSummary(
      clip->record.summary(), static_cast<int>(admit.rendition()));
  const double rate = ReservedBytesPerSecond(summary);
  ASSIGN_OR_RETURN(
      const double audio_rate,
      AlternateAudioRate(clip->record.summary(), admit.audio_track()));
  if (!admit.playing()) {
    RETURN_IF_ERROR(
        storage_budget_.Check(stream, rate + audio_rate, admit.jumping()));
  }
  if (admit.patience_us() > 0 &&
      starts_.next() > now + absl::Microseconds(admit.patience_us())) {
    return absl::ResourceExhaustedError(
        "the disks lack the time to start more viewers just now; try again "
        "shortly");
  }
  StreamRequest request{
      .id = stream,
      .layout = admit.rendition() == 0
                    ? LayoutOf(clip)
                    : std::make_shared<const Layout>(
                          RenditionLayout(clip->layout, rate)),
      .bytes_per_second = summary.peak_bytes_per_second(),
      .sustained_bytes_per_second = summary.sustained_bytes_per_second(),
      .long_reads = admit.long_reads(),
      .range_bytes = admit.range_bytes(),
      .mean_dwell =
          std::max(kShortestDwell, absl::Microseconds(admit.mean_dwell_us())),
      .playing = admit.playing()};
  if (audio_rate > 0) AddAudioTrack(audio_rate, clip->layout, request);
  absl::StatusOr<StreamContract> contract = policy_->Admit(request, now);
  if (contract.ok()) {
    streams_.try_emplace(stream);
    storage_budget_.Charge(stream, rate + audio_rate);
  }
  return contract;
}

void Scheduler::Release(StreamId stream, absl::Time now) {
  const auto released = streams_.extract(stream);
  if (released.empty()) return;
  // A viewer who has changed streams may still be waiting for these reads.
  for (ReadId read : released.mapped()) {
    policy_->Cancel(read, now);
    pending_.at(read).stream = StreamId();
    GrantAtOnce(read, now);
  }
  policy_->Release(stream, now);
  storage_budget_.Release(stream);
}

void Scheduler::Add(LinkId link, const v1::ScheduleRequest::Want& want,
                    absl::Time now) {
  const auto refuse = [&](const absl::Status& why) {
    v1::ScheduleResponse::Failure& failure = *outbox_[link].add_failed_reads();
    failure.set_id(want.read());
    SetStatus(why, failure);
  };
  const ReadId read(Global(link, want.read()));
  const EntryPtr clip = hooks_.find_clip(ClipId(want.clip()));
  if (clip == nullptr || !clip->live()) return refuse(ClipRemovedError());
  if (links_.at(link) >= kMaxWantsPerLink || pending_.contains(read)) {
    return refuse(absl::ResourceExhaustedError("too many reads are waiting"));
  }
  Copies known;
  Copies available;
  for (const Copy& copy : clip->layout.Locate(want.offset(), want.length())) {
    if (copy.disk.value() >= disks_.size()) continue;
    known.push_back(copy);
    if (disks_[copy.disk.value()].state.available) available.push_back(copy);
  }
  if (known.empty()) {
    return refuse(absl::OutOfRangeError("no disk holds that part of the clip"));
  }
  ++links_.at(link);
  PendingWant& pending = pending_[read] = {
      .clip = clip->id(),
      .urgency = FromProto(want.urgency()),
      .offset = want.offset(),
      .length = want.length(),
      .play_time = now + absl::Microseconds(want.play_in_us()),
      // An unavailable disk is tried if there is no other.
      .copies = available.empty() ? known : available};

  const auto stream = streams_.find(StreamId(Global(link, want.stream())));
  if (pending.urgency == Urgency::kSpare) {
    for (const Copy& copy : pending.copies) {
      disks_[copy.disk.value()].spare_wants.push_back(read);
    }
    const auto load = [this](const Copy& copy) {
      const Disk& disk = disks_[copy.disk.value()];
      return std::pair(disk.spare_reads, disk.reads);
    };
    GrantSpare(std::ranges::min(pending.copies, {}, load).disk, now);
  } else if (stream == streams_.end() || available.empty()) {
    GrantAtOnce(read, now);
  } else {
    ++read_counts_[clip->id()];
    pending.stream = stream->first;
    stream->second.push_back(read);
    policy_->Add({.id = read,
                  .stream = pending.stream,
                  .urgency = pending.urgency,
                  .layout = LayoutOf(clip),
                  .offset = pending.offset,
                  .length = pending.length,
                  .copies = pending.copies,
                  .play_time = pending.play_time,
                  .play_length = absl::Microseconds(want.play_length_us()),
                  .urgent_bytes = want.urgent_bytes()},
                 now);
  }
}

void Scheduler::Cancel(ReadId read, absl::Time now) {
  const auto found = pending_.find(read);
  if (found == pending_.end()) return;
  if (found->second.stream != StreamId()) policy_->Cancel(read, now);
  ErasePending(read);
}

void Scheduler::ErasePending(ReadId read) {
  const auto closed = pending_.extract(read);
  --links_.at(LinkOf(read.value()));
  const auto stream = streams_.find(closed.mapped().stream);
  if (stream != streams_.end()) std::erase(stream->second, read);
}

void Scheduler::Done(uint64_t ticket, bool disk_failed, absl::Time now) {
  const auto done = issued_.extract(ticket);
  if (done.empty()) return;
  const Grant& grant = done.mapped().grant;
  Disk& disk = disks_[grant.copy.disk.value()];
  --disk.reads;
  counts_.OnRead(grant.urgency, disk_failed, done.mapped().play_time - now);
  if (grant.stream != StreamId()) policy_->Done(grant, now);
  if (grant.urgency == Urgency::kSpare) --disk.spare_reads;
  if (disk_failed) hooks_.on_suspect(done.mapped().clip, grant.copy);
  disk.health.OnRead(disk_failed, now);
  if (disk_failed) UpdateDisk(disk, disk.state, now);
  GrantSpare(grant.copy.disk, now);
}

void Scheduler::GrantAtOnce(ReadId read, absl::Time now) {
  const PendingWant& pending = pending_.at(read);
  const auto load = [this](const Copy& copy) {
    const Disk& disk = disks_[copy.disk.value()];
    return std::pair(disk.condition, disk.reads);
  };
  const Copy copy = std::ranges::min(pending.copies, {}, load);
  SendGrant(
      {.read = read,
       .copy = copy,
       .offset = pending.offset,
       .length = pending.length,
       .urgency = pending.urgency,
       .deadline = now,
       .start_play = now,
       .try_elsewhere = now + 6 * disks_[copy.disk.value()].state.read_time +
                        absl::Milliseconds(50)},
      now);
}

void Scheduler::GrantSpare(DiskId id, absl::Time now) {
  Disk& disk = disks_[id.value()];
  while (!disk.spare_wants.empty()) {
    const auto found = pending_.find(disk.spare_wants.front());
    if (found != pending_.end() &&
        disk.spare_reads >= SpareReadsFor(disk.state.read_time)) {
      return;
    }
    disk.spare_wants.pop_front();
    if (found == pending_.end()) continue;
    const PendingWant& pending = found->second;
    ++disk.spare_reads;
    SendGrant({.read = found->first,
               .copy = CopyOnDisk(pending.copies, id),
               .offset = pending.offset,
               .length = pending.length,
               .urgency = Urgency::kSpare,
               .deadline = now},
              now);
  }
}

void Scheduler::SendGrant(const Grant& grant, absl::Time now) {
  const LinkId link = LinkOf(grant.read.value());
  const uint64_t ticket = Global(link, ++last_ticket_);
  const PendingWant& first = pending_.at(grant.read);
  issued_[ticket] = {grant, first.clip, first.play_time};
  ++disks_[grant.copy.disk.value()].reads;

  v1::ScheduleResponse::Grant& out = *outbox_[link].add_grants();
  out.set_ticket(Local(ticket));
  out.set_offset(grant.offset);
  out.set_disk(grant.copy.disk.value());
  out.set_chunk(grant.copy.chunk);
  out.set_urgency(ToProto(grant.urgency));
  out.set_deadline_us(ToMicros(grant.deadline - now));
  if (grant.start_play.has_value()) {
    out.set_start_play_us(ToMicros(*grant.start_play - now));
  }
  if (grant.try_elsewhere != absl::InfiniteFuture()) {
    out.set_try_elsewhere_us(ToMicros(grant.try_elsewhere - now));
  }
  if (grant.arm_position.has_value()) {
    out.set_arm_position(static_cast<float>(*grant.arm_position));
  }
  ReadId read = grant.read;
  for (int64_t at = grant.offset, end = at + grant.length;;) {
    PendingWant& pending = pending_.at(read);
    SEGUE_CHECK(pending.offset == at);
    const int64_t length = std::min(pending.length, end - at);
    v1::ScheduleResponse::Grant::Part& part = *out.add_parts();
    part.set_read(Local(read.value()));
    part.set_length(length);
    at = pending.offset += length;
    pending.length -= length;
    if (at == end) {
      if (pending.length == 0) ErasePending(read);
      return;
    }
    const std::vector<ReadId>& wants = streams_.at(grant.stream);
    const auto next = std::find(wants.begin(), wants.end(), read) + 1;
    SEGUE_CHECK(next < wants.end());
    ErasePending(std::exchange(read, *next));
  }
}

void Scheduler::Tick(const DiskInfos& disks, absl::Time now) {
  // A viewer who has the cluster to itself can harm nobody.
  const double spare =
      streams_.size() <= 1
          ? std::numeric_limits<double>::infinity()
          : kExtraJumpShare * policy_->UnreservedReadsPerSecond();
  for (const auto& [link, wants] : links_) {
    outbox_[link].set_spare_reads_per_second(
        spare / static_cast<double>(links_.size()));
  }
  double reads_per_second = 0;
  for (const Disk& disk : disks_) {
    if (!disk.state.available) continue;
    reads_per_second += 1 / absl::ToDoubleSeconds(disk.state.read_time);
  }
  least_start_reads_per_second_ =
      std::max(1.0, kLeastStartShare * reads_per_second);
  storage_budget_.SetDisks(disks);
  const DataShares shares(disks);
  for (const DiskInfo& info : disks) {
    if (info.id.value() >= disks_.size()) {
      disks_.emplace_back().state = {.id = info.id, .available = false};
    }
    Disk& disk = disks_[info.id.value()];
    // kFailing came from this class, which has a newer view in `disk.health`.
    disk.condition =
        info.condition == Condition::kFailing ? Condition::kUp : info.condition;
    DiskState state = disk.state;
    state.node = info.node;
    state.seek_share = info.seek_share;
    const absl::Duration read_time = info.condition == Condition::kRemoved
                                         ? absl::InfiniteDuration()
                                         : info.read_time;
    // The policy rebooks a disk's reads at each change, so ignore small ones.
    if (read_time > state.read_time * 1.01 ||
        read_time < state.read_time * 0.99) {
      state.read_time = read_time;
    }
    UpdateIfChanged(shares.held[info.id.value()], state.data_share);
    UpdateIfChanged(shares.coming[info.id.value()], state.upload_share);
    UpdateDisk(disk, state, now);
    if (disk.announced.address() != info.address ||
        disk.announced.available() != disk.state.available) {
      disk.announced.set_id(info.id.value());
      disk.announced.set_address(info.address);
      disk.announced.set_available(disk.state.available);
      for (const auto& [link, wants] : links_) {
        *outbox_[link].add_disks() = disk.announced;
      }
    }
    GrantSpare(info.id, now);
  }
  EndStreamsIfOverloaded(now);
}

void Scheduler::UpdateDisk(Disk& disk, const DiskState& state, absl::Time now) {
  const bool failing = disk.health.failing(now);
  if (std::exchange(disk.failing, failing) != failing) {
    hooks_.on_failing(state.id, failing);
  }
  DiskState changed = state;
  changed.available = disk.condition == Condition::kUp && !failing;
  if (std::exchange(disk.state, changed) == changed) return;
  policy_->SetDisk(disk.state, now);
}

void Scheduler::EndStreamsIfOverloaded(absl::Time now) {
  const std::vector<StreamId> excess = policy_->StreamsToEnd();
  overloaded_since_ = excess.empty() ? absl::InfiniteFuture()
                                     : std::min(overloaded_since_, now);
  if (now - overloaded_since_ < kOverloadGrace) return;
  counts_.ended_streams += std::ssize(excess);
  for (StreamId stream : excess) {
    v1::ScheduleResponse::Failure& end =
        *outbox_[LinkOf(stream.value())].add_ended_streams();
    end.set_id(Local(stream.value()));
    SetStatus(absl::ResourceExhaustedError(
                  "the cluster has lost disks, and ended its newest streams so "
                  "that the rest can play"),
              end);
    for (ReadId read : std::vector(streams_.at(stream))) Cancel(read, now);
    Release(stream, now);
  }
}

Scheduler::Outbox Scheduler::Advance(absl::Time now) {
  policy_->Advance(now, grants_);
  for (const Grant& grant : grants_) SendGrant(grant, now);
  grants_.clear();
  return std::exchange(outbox_, {});
}

int64_t Scheduler::available_disks() const {
  return std::count_if(disks_.begin(), disks_.end(),
                       [](const Disk& disk) { return disk.state.available; });
}

absl::flat_hash_map<ClipId, int64_t> Scheduler::TakeReadCounts() {
  return std::exchange(read_counts_, {});
}

}  // namespace segue
