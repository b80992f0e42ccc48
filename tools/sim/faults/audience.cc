#include "tools/sim/faults/audience.h"

#include <algorithm>
#include <iterator>
#include <tuple>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/model/proto_conversions.h"

namespace segue::faults {
namespace {

constexpr Nanos kMicro = 1000;
constexpr Nanos kMeanDwell = 20 * kSecond;
constexpr auto kBlockPlays =
    static_cast<Nanos>(kDefaultBlockBytes * kSecond / kClipBytesPerSecond);
// A start or jump that takes longer than this counts as a stall.
constexpr Nanos kLongestWait = 2 * kSecond;
// As in Fetcher.
constexpr Nanos kUnscheduledPatience = 250 * kMilli;

}  // namespace

v1::ScheduleRequest::Event& Audience::Send() {
  if (outbox_.events().empty()) world_.After(kHop, [this] { Flush(); });
  return *outbox_.add_events();
}

void Audience::Flush() {
  const v1::ScheduleRequest request = std::exchange(outbox_, {});
  if (!link_) return;
  for (const v1::ScheduleRequest::Event& event : request.events()) {
    const auto read = reads_.find(event.want().read());
    if (read == reads_.end()) continue;
    EntryPtr& clip = read->second.clip;
    if (EntryPtr listed = books_.Find(clip->id())) clip = std::move(listed);
  }
  link_(request);
}

void Audience::SetLink(Link link) {
  link_ = std::move(link);
  outbox_.Clear();
  for (uint64_t stream = 1; stream <= viewers_.size(); ++stream) {
    if (ViewerOf(stream).playing) Admit(stream, true);
  }
  for (auto& [id, read] : reads_) {
    read.ticket.reset();
    if (!read.started) Ask(id);
  }
}

void Audience::OnResponse(const v1::ScheduleResponse& response) {
  for (const auto& disk : response.disks()) {
    unavailable_.erase(DiskId(disk.id()));
    if (!disk.available()) unavailable_.emplace(disk.id());
  }
  for (const auto& admission : response.admissions()) {
    world_.Count(admission.code() == 0 ? "streams" : "streams refused");
    if (admission.code() != 0) continue;
    opening_ = admission.opening_us() * kMicro;
    read_ahead_ = admission.read_ahead_us() * kMicro;
    ViewerOf(admission.stream()).playing = true;
    Jump(admission.stream(), Urgency::kStart);
  }
  for (const auto& grant : response.grants()) OnGrant(grant);
  for (const auto& failure : response.failed_reads()) {
    if (reads_.contains(failure.id())) Fail(failure.id());
  }
  for (const auto& ended : response.ended_streams()) {
    world_.Count("streams ended");
    if (stalls_forbidden_) world_.Violate(Promise::kNoStall, ended.reason());
    ViewerOf(ended.id()).playing = false;
    Stop(ended.id());
  }
}

void Audience::Arrive() {
  viewers_.push_back({.clip = AnyClip()});
  Admit(viewers_.size(), false);
}

void Audience::Leave() {
  for (uint64_t stream = 1; stream <= viewers_.size(); ++stream) {
    ViewerOf(stream).playing = false;
    Stop(stream);
    Send().set_release_stream(stream);
  }
}

void Audience::Admit(uint64_t stream, bool playing) {
  v1::ScheduleRequest::Admit& admit = *Send().mutable_admit();
  admit.set_stream(stream);
  admit.set_clip(ViewerOf(stream).clip.value());
  admit.set_mean_dwell_us(kMeanDwell / kMicro);
  admit.set_playing(playing);
}

ClipId Audience::AnyClip() {
  const int64_t pick = world_.random().Below(std::ssize(ledger_.stored));
  return std::next(ledger_.stored.begin(), pick)->first;
}

void Audience::Later(uint64_t stream, Nanos delay, Action action) {
  world_.After(delay, [this, stream, run = ViewerOf(stream).run,
                       action = std::move(action)] {
    if (ViewerOf(stream).run == run) action();
  });
}

void Audience::Stop(uint64_t stream) {
  Viewer& viewer = ViewerOf(stream);
  ++viewer.run;
  viewer.opening_reads = 0;
  while (!viewer.reads.empty()) Close(*viewer.reads.begin());
}

void Audience::Jump(uint64_t stream, Urgency urgency) {
  Stop(stream);
  Viewer& viewer = ViewerOf(stream);
  viewer.clip = AnyClip();
  // Never the last block, so that the opening lies within the clip.
  viewer.next_block = world_.random().Below(
      ledger_.stored.at(viewer.clip)->layout.chunk_count() - 1);
  // Anywhere in the block.
  viewer.next_plays = -world_.Between(0, kBlockPlays);
  while (viewer.next_plays <= opening_) {
    ++viewer.opening_reads;
    WantNext(stream, urgency,
             world_.now() + std::max<Nanos>(0, viewer.next_plays));
  }
  Later(stream, static_cast<Nanos>(world_.random().Exponential() * kMeanDwell),
        [this, stream] { Jump(stream, Urgency::kUrgent); });
}

void Audience::PlayOn(uint64_t stream) {
  const Nanos plays = ViewerOf(stream).next_plays;
  Later(stream, plays - read_ahead_ - world_.now(), [this, stream, plays] {
    const Viewer& viewer = ViewerOf(stream);
    const auto clip = ledger_.stored.find(viewer.clip);
    if (clip == ledger_.stored.end()) return StartAgain(stream);
    if (viewer.next_block == clip->second->layout.chunk_count()) {
      return Later(stream, plays - world_.now(),
                   [this, stream] { Jump(stream, Urgency::kUrgent); });
    }
    WantNext(stream, Urgency::kTimed, plays);
    PlayOn(stream);
  });
}

void Audience::WantNext(uint64_t stream, Urgency urgency, Nanos plays) {
  Viewer& viewer = ViewerOf(stream);
  const uint64_t id = ++reads_made_;
  reads_[id] = {.stream = stream,
                .clip = ledger_.stored.at(viewer.clip),
                .block = viewer.next_block++,
                .urgency = urgency,
                .plays = plays};
  viewer.next_plays += kBlockPlays;
  viewer.reads.insert(id);
  Ask(id);
}

void Audience::Ask(uint64_t id) {
  Read& read = reads_.at(id);
  if (!link_) {
    read.deadline = read.plays - kUnscheduledPatience;
    read.try_elsewhere =
        std::max(world_.now() + kUnscheduledPatience, read.deadline);
    return Start(id, std::nullopt);
  }
  v1::ScheduleRequest::Want& want = *Send().mutable_want();
  want.set_read(id);
  want.set_stream(read.stream);
  want.set_clip(read.clip->id().value());
  want.set_offset(read.block * kDefaultBlockBytes);
  want.set_length(kDefaultBlockBytes);
  want.set_urgency(ToProto(read.urgency));
  want.set_play_in_us((read.plays - world_.now()) / kMicro);
  want.set_play_length_us(kBlockPlays / kMicro);
}

void Audience::OnGrant(const v1::ScheduleResponse::Grant& grant) {
  const auto found = reads_.find(grant.parts(0).read());
  if (found == reads_.end()) {  // It crossed a cancellation.
    return Send().mutable_done()->set_ticket(grant.ticket());
  }
  Read& read = found->second;
  const DiskId disk(grant.disk());
  if (read.started || grant.chunk() != read.block ||
      !read.clip->layout.Holds(disk, read.block)) {
    return world_.Violate(
        Promise::kGrantsFollowCatalog,
        absl::StrCat("block ", read.block, " of ", read.clip->record.name(),
                     " was wrongly granted on disk ", grant.disk()));
  }
  read.ticket = grant.ticket();
  read.deadline = world_.now() + grant.deadline_us() * kMicro;
  if (grant.has_try_elsewhere_us()) {
    read.try_elsewhere = world_.now() + grant.try_elsewhere_us() * kMicro;
  }
  Start(found->first, disk);
}

// From here to Close(), this follows BlockReader.
void Audience::Start(uint64_t id, std::optional<DiskId> granted) {
  Read& read = reads_.at(id);
  read.started = true;
  if (granted.has_value()) read.untried = {*granted};
  AddNewCopies(read);
  std::ranges::sort(read.untried, {}, [&](DiskId disk) {
    return std::tuple(disk == granted, !unavailable_.contains(disk),
                      -reads_on_[disk], disk);
  });
  read.first_disk = read.untried.back();
  if (world_.Has(Flaw::kNoFailover)) read.untried = {read.untried.back()};
  TryNext(id);
  if (read.untried.empty() || read.try_elsewhere == kNever) return;
  world_.After(read.try_elsewhere - world_.now(), [this, id] {
    const auto found = reads_.find(id);
    if (found == reads_.end() ||
        !found->second.attempts.contains(*found->second.first_disk)) {
      return;
    }
    found->second.first_disk_failed = true;
    TryNext(id);
  });
}

// The network node follows the catalog, which repair may have changed.
void Audience::AddNewCopies(Read& read) const {
  const auto stored = ledger_.stored.find(read.clip->id());
  const Layout& layout =
      (stored == ledger_.stored.end() ? read.clip : stored->second)->layout;
  for (DiskId disk : layout.DisksOf(read.block)) {
    if (std::ranges::count(read.tried, disk) == 0 &&
        std::ranges::count(read.untried, disk) == 0) {
      read.untried.insert(read.untried.begin(), disk);
    }
  }
}

void Audience::TryNext(uint64_t id) {
  Read& read = reads_.at(id);
  if (!world_.Has(Flaw::kNoFailover)) AddNewCopies(read);
  if (read.untried.empty()) {
    if (read.attempts.empty()) Fail(id);
    return;
  }
  const DiskId disk = read.untried.back();
  read.untried.pop_back();
  read.tried.push_back(disk);
  const bool first = disk == read.first_disk;
  if (!first) world_.Count("failovers");
  const bool out_of_time = !first && world_.now() >= read.try_elsewhere;
  ++reads_on_[disk];
  read.attempts[disk] = storage_.Read(
      read.clip->id(), {disk, read.block},
      out_of_time ? Urgency::kUrgent : read.urgency, read.deadline,
      std::bind_front(&Audience::OnAnswer, this, id, disk));
}

void Audience::OnAnswer(uint64_t id, DiskId disk,
                        const absl::StatusOr<uint64_t>& got) {
  Read& read = reads_.at(id);
  read.attempts.erase(disk);
  --reads_on_[disk];
  if (disk == read.first_disk) {
    read.first_disk_failed = !got.ok() && !absl::IsNotFound(got.status());
  }
  if (!got.ok()) return TryNext(id);
  world_.Count("blocks played");
  if (*got != ContentOf(read.clip->id(), read.block)) {
    world_.Violate(Promise::kRightBytes,
                   absl::StrCat("disk ", disk.value(), " gave wrong bytes for ",
                                read.clip->record.name()));
  }
  const uint64_t stream = read.stream;
  const bool opening = read.urgency != Urgency::kTimed;
  Close(id);
  Viewer& viewer = ViewerOf(stream);
  if (opening && --viewer.opening_reads == 0) {
    viewer.next_plays += world_.now();
    PlayOn(stream);
  }
}

void Audience::Fail(uint64_t id) {
  Read& read = reads_.at(id);
  Stall(read, "could not be read");
  read.plays = kNever - kLongestWait;  // So that it is not counted twice.
  StartAgain(read.stream);
}

// The stream has ended with an error, and its viewer opens another.
void Audience::StartAgain(uint64_t stream) {
  Stop(stream);
  Later(stream, world_.Between(kSecond, 4 * kSecond), [this, stream] {
    Admit(stream, true);
    Jump(stream, Urgency::kStart);
  });
}

void Audience::Close(uint64_t id) {
  const auto closed = reads_.extract(id);
  const Read& read = closed.mapped();
  ViewerOf(read.stream).reads.erase(id);
  const Nanos late = world_.now() - read.plays;
  if (late > (read.urgency == Urgency::kTimed ? 0 : kLongestWait)) {
    Stall(read, absl::StrCat(
                    "was ", late / kMilli, " ms late; ",
                    read.first_disk.has_value()
                        ? absl::StrCat(
                              "disk ", read.first_disk->value(), " had until ",
                              (read.plays - read.try_elsewhere) / kMilli,
                              " ms before",
                              read.first_disk_failed ? ", and failed" : "")
                        : "it was never granted"));
  }
  for (const auto& [disk, attempt] : read.attempts) {
    storage_.Cancel(attempt);
    --reads_on_[disk];
  }
  if (!read.started) Send().set_cancel_read(id);
  if (!read.ticket.has_value()) return;
  v1::ScheduleRequest::Done& done = *Send().mutable_done();
  done.set_ticket(*read.ticket);
  done.set_disk_failed(read.first_disk_failed);
}

void Audience::Stall(const Read& read, absl::string_view what) {
  if (!ledger_.stored.contains(read.clip->id())) return;
  world_.Count("stalls beyond the promise");
  if (!stalls_forbidden_) return;
  world_.Violate(Promise::kNoStall,
                 absl::StrCat("block ", read.block, " of ",
                              read.clip->record.name(), " ", what));
}

}  // namespace segue::faults
