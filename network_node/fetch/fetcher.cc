#include "network_node/fetch/fetcher.h"

#include <algorithm>
#include <map>
#include <tuple>
#include <vector>

#include "common/model/proto_conversions.h"
#include "common/runtime/file_pages.h"

namespace segue {
namespace {

// A want is not sent again for a second viewer who needs the extent only this
// much sooner.
constexpr absl::Duration kWorthAskingAgain = absl::Milliseconds(100);
// Without a coordinator, how long a disk gets before another copy is tried.
constexpr absl::Duration kUnscheduledTimeout = absl::Milliseconds(250);
// After this many hits an extent moves to file pages, which sockets send
// without a copy.
constexpr int64_t kHitsWorthMoving = 3;

auto Rank(const FetchRequest& request) {
  return std::tuple(request.urgency, request.play_time);
}

// How many of the bytes from `offset` lie before `mark`, if it is among them.
int64_t BytesBefore(int64_t mark, int64_t offset, int64_t length) {
  return mark > offset && mark < offset + length ? mark - offset : 0;
}

// What follows a jump's opening has only a deadline to meet.
Urgency UrgencyFrom(const FetchRequest& request, int64_t offset) {
  return request.opening_end > 0 && request.opening_end <= offset
             ? Urgency::kTimed
             : request.urgency;
}

}  // namespace

struct Fetch::Extent : std::enable_shared_from_this<Extent> {
  Extent(Fetcher& fetcher, FetchRequest request, int64_t begin, int64_t end)
      : fetcher(fetcher),
        request(std::move(request)),
        begin(begin),
        length(end - begin) {}
  ~Extent() {
    if (shared) fetcher.shared_.erase(key());
  }

  int64_t end() const { return begin + length; }
  Fetcher::Key key() const { return {request.clip->id(), end()}; }
  bool complete() const { return static_cast<int64_t>(data.size()) == length; }

  Fetcher& fetcher;
  // The request of `owner`, the waiter on whose behalf it is being read.
  FetchRequest request;
  const Fetch* owner = nullptr;
  const int64_t begin;
  const int64_t length;
  bool shared = false;
  std::list<Fetch*> waiters;
  int prefetches = 0;
  int64_t hits = 0;
  std::optional<std::list<std::shared_ptr<Extent>>::iterator> in_cache;

  // Its open want, and how many of its bytes have been granted.
  std::optional<ReadId> read;
  int64_t granted = 0;
  std::vector<uint64_t> transfers;
  // Parts that have overtaken an earlier one, by offset.
  std::map<int64_t, absl::Cord> early;

  absl::Cord data;
  absl::Status failure;
  std::optional<absl::Time> start_play;
};

// One read from a disk, which may serve parts of several extents.
struct Fetcher::Transfer {
  struct Part {
    // Null when nobody wants it any more.
    Extent* extent = nullptr;
    int64_t offset_in_extent = 0;
    int64_t length = 0;
  };

  std::optional<uint64_t> ticket;
  std::vector<Part> parts;
  // How many of its bytes have arrived.
  int64_t received = 0;
  std::optional<absl::Time> start_play;
  std::unique_ptr<BlockReader::Read> read;
};

Fetch::~Fetch() { extent_->fetcher.Withdraw(*this); }
int64_t Fetch::begin() const { return extent_->begin; }
int64_t Fetch::arrived() const { return begin() + std::ssize(extent_->data); }
int64_t Fetch::end() const { return extent_->end(); }
absl::Cord Fetch::Bytes(int64_t from, int64_t to) const {
  return extent_->data.Subcord(from - begin(), to - from);
}
const absl::Status& Fetch::failure() const { return extent_->failure; }
std::optional<absl::Time> Fetch::start_play() const {
  return extent_->start_play;
}

Fetcher::Fetcher(EventLoop& loop, ScheduleLink& link, NodeStats& stats,
                 int64_t cache_bytes)
    : link_(link),
      stats_(stats),
      cache_bytes_(cache_bytes),
      reader_(std::make_unique<BlockReader>(loop, link, stats)) {}

Fetcher::~Fetcher() = default;

Fetcher::Extent* Fetcher::FindShared(ClipId clip, int64_t offset) const {
  const auto found = shared_.upper_bound(Key(clip, offset));
  return found != shared_.end() && found->first.first == clip &&
                 found->second->begin <= offset
             ? found->second
             : nullptr;
}

std::shared_ptr<Fetcher::Extent> Fetcher::NewExtent(const FetchRequest& request,
                                                    bool shared) {
  const ClipId clip = request.clip->id();
  int64_t begin = request.offset;
  int64_t end = std::min(request.end, request.clip->layout.ReadEnd(begin));
  if (!shared) return std::make_shared<Extent>(*this, request, begin, end);
  // The disk reads whole pages anyway, and the cache then holds no tiny pieces.
  begin -= begin % kShortPageBytes;
  const auto next = shared_.upper_bound(Key(clip, request.offset));
  if (next != shared_.end() && next->first.first == clip) {
    end = std::min(end, next->second->begin);
  }
  if (next != shared_.begin() && std::prev(next)->first.first == clip) {
    begin = std::max(begin, std::prev(next)->first.second);
  }
  auto extent = std::make_shared<Extent>(*this, request, begin, end);
  extent->shared = true;
  shared_[extent->key()] = extent.get();
  return extent;
}

std::unique_ptr<Fetch> Fetcher::Get(FetchRequest request, Waker* waker) {
  std::unique_ptr<Fetch> fetch(new Fetch(std::move(request), waker));
  const FetchRequest& wanted = fetch->request_;
  bool share = cache_bytes_ > 0 && !wanted.bypass_cache;
  Extent* found =
      share ? FindShared(wanted.clip->id(), wanted.offset) : nullptr;
  // A jump does not wait for another viewer's long read to reach its keyframe.
  if (found != nullptr && wanted.urgency == Urgency::kUrgent &&
      wanted.offset - found->begin - std::ssize(found->data) >=
          wanted.clip->layout.block_bytes) {
    found = nullptr;
    share = false;
  }
  const bool hit = found != nullptr;
  if (wanted.stream != StreamId()) {
    ++(hit ? stats_.cache_hits : stats_.cache_misses);
  }
  fetch->extent_ = hit ? found->shared_from_this() : NewExtent(wanted, share);
  Extent& extent = *fetch->extent_;
  fetch->place_ = extent.waiters.insert(extent.waiters.end(), fetch.get());
  if (extent.complete()) {
    AddToCache(extent);
    return fetch;
  }
  // A spare read may wait long even when granted, so it is begun again.
  const bool was_spare = extent.request.urgency == Urgency::kSpare &&
                         wanted.urgency != Urgency::kSpare;
  const bool sooner =
      extent.read.has_value() && wanted.urgency != Urgency::kSpare &&
      (wanted.urgency < extent.request.urgency ||
       wanted.play_time + kWorthAskingAgain < extent.request.play_time);
  if (!hit || was_spare || sooner) {
    was_spare ? StopReading(extent) : CancelWant(extent);
    extent.request = wanted;
    extent.owner = fetch.get();
    Want(extent);
  }
  return fetch;
}

std::unique_ptr<Fetch> Fetcher::Prefetch(const ClipPtr& clip, int64_t offset,
                                         int64_t end) {
  const Extent* const found = FindShared(clip->id(), offset);
  const int64_t added =
      found == nullptr ? std::min(end, clip->layout.ReadEnd(offset)) - offset
                       : found->length;
  if ((found == nullptr || found->prefetches == 0) &&
      prefetched_bytes_ + added > cache_bytes_ / 2) {
    return nullptr;
  }
  std::unique_ptr<Fetch> fetch =
      Get({.clip = clip, .offset = offset, .end = end}, nullptr);
  fetch->prefetch_ = true;
  if (fetch->extent_->prefetches++ == 0) {
    prefetched_bytes_ += fetch->extent_->length;
  }
  return fetch;
}

std::optional<absl::Cord> Fetcher::Cached(ClipId clip, int64_t offset,
                                          int64_t end) {
  absl::InlinedVector<std::shared_ptr<Extent>, 2> extents;
  for (int64_t at = offset; at < end; at = extents.back()->end()) {
    Extent* const found = FindShared(clip, at);
    if (found == nullptr || !found->complete()) return std::nullopt;
    extents.push_back(found->shared_from_this());
  }
  absl::Cord bytes;
  for (const std::shared_ptr<Extent>& held : extents) {
    ++stats_.cache_hits;
    if (++held->hits == kHitsWorthMoving) held->data = InFilePages(held->data);
    const int64_t from = std::max(offset, held->begin);
    bytes.Append(held->data.Subcord(from - held->begin, end - from));
    AddToCache(*held);
  }
  return bytes;
}

void Fetcher::Withdraw(Fetch& fetch) {
  Extent& extent = *fetch.extent_;
  extent.waiters.erase(fetch.place_);
  if (fetch.prefetch_ && --extent.prefetches == 0) {
    prefetched_bytes_ -= extent.length;
  }
  if (extent.waiters.empty()) return StopReading(extent);
  if (extent.owner != &fetch || !extent.read.has_value()) return;
  // The want was made for this viewer's stream, so it is made again for the
  // waiter who needs the extent soonest.
  CancelWant(extent);
  extent.owner =
      *std::min_element(extent.waiters.begin(), extent.waiters.end(),
                        [](const Fetch* a, const Fetch* b) {
                          return Rank(a->request_) < Rank(b->request_);
                        });
  extent.request = extent.owner->request_;
  Want(extent);
}

void Fetcher::Want(Extent& extent) {
  if (!link_.connected()) return ReadUnscheduled(extent);
  extent.read = ReadId(next_number_++);
  wanted_[*extent.read] = &extent;
  const FetchRequest& request = extent.request;
  // The request may be that of a viewer who joined in the extent's middle.
  const int64_t offset = extent.begin + extent.granted;
  const absl::Duration played = request.play_length *
                                std::max<int64_t>(0, offset - request.offset) /
                                (request.end - request.offset);
  v1::ScheduleRequest::Want& want = *link_.Send().mutable_want();
  want.set_read(extent.read->value());
  want.set_stream(request.stream.value());
  want.set_clip(request.clip->id().value());
  want.set_offset(offset);
  want.set_length(extent.length - extent.granted);
  want.set_urgency(ToProto(UrgencyFrom(request, offset)));
  want.set_urgent_bytes(
      BytesBefore(request.opening_end, want.offset(), want.length()));
  want.set_play_in_us(ToMicros(request.play_time + played - MonotonicNow()));
  want.set_play_length_us(ToMicros(request.play_length - played));
}

void Fetcher::CancelWant(Extent& extent) {
  if (!extent.read.has_value()) return;
  link_.Send().set_cancel_read(extent.read->value());
  wanted_.erase(*extent.read);
  extent.read.reset();
}

void Fetcher::StopReading(Extent& extent) {
  CancelWant(extent);
  for (uint64_t number : std::exchange(extent.transfers, {})) {
    bool still_wanted = false;
    for (Transfer::Part& part : transfers_.at(number)->parts) {
      if (part.extent == &extent) part.extent = nullptr;
      still_wanted = still_wanted || part.extent != nullptr;
    }
    if (!still_wanted) EndTransfer(number, false);
  }
  extent.early.clear();
  extent.granted = static_cast<int64_t>(extent.data.size());
}

// The storage nodes order their queues by urgency and deadline, so streams go
// on without a coordinator. They lose only the table's balancing of the copies.
void Fetcher::ReadUnscheduled(Extent& extent) {
  const FetchRequest& request = extent.request;
  const absl::Time now = MonotonicNow();
  const int64_t offset = extent.begin + extent.granted;
  const uint64_t number = next_number_++;
  Transfer& transfer = *(transfers_[number] = std::make_unique<Transfer>());
  transfer.parts = {{&extent, extent.granted, extent.length - extent.granted}};
  transfer.start_play = now;
  StartTransfer(number,
                {.clip = request.clip,
                 .offset = offset,
                 .length = extent.length - extent.granted,
                 .urgency = UrgencyFrom(request, offset),
                 .deadline = request.play_time - kUnscheduledTimeout,
                 .try_elsewhere =
                     request.urgency == Urgency::kSpare
                         ? absl::InfiniteFuture()
                         : std::max(now + kUnscheduledTimeout,
                                    request.play_time - kUnscheduledTimeout)});
  extent.granted = extent.length;
  extent.transfers.push_back(number);
}

void Fetcher::OnGrant(const v1::ScheduleResponse::Grant& grant) {
  const absl::Time now = MonotonicNow();
  const uint64_t number = next_number_++;
  Transfer& transfer = *(transfers_[number] = std::make_unique<Transfer>());
  transfer.ticket = grant.ticket();
  BlockReader::Request request{
      .offset = grant.offset(),
      .granted = Copy{DiskId(grant.disk()), grant.chunk()},
      .urgency = FromProto(grant.urgency()),
      .deadline = now + absl::Microseconds(grant.deadline_us())};
  for (const v1::ScheduleResponse::Grant::Part& part : grant.parts()) {
    request.length += part.length();
    const auto found = wanted_.find(ReadId(part.read()));
    if (found == wanted_.end()) {  // The grant crossed a cancellation.
      transfer.parts.push_back({.length = part.length()});
      continue;
    }
    Extent& extent = *found->second;
    transfer.parts.push_back({&extent, extent.granted, part.length()});
    request.clip = extent.request.clip;
    extent.transfers.push_back(number);
    extent.granted += part.length();
    if (extent.granted == extent.length) {
      wanted_.erase(found);
      extent.read.reset();
    }
  }
  if (request.clip == nullptr) return EndTransfer(number, false);
  if (grant.has_start_play_us()) {
    transfer.start_play = now + absl::Microseconds(grant.start_play_us());
  }
  if (grant.has_arm_position()) request.arm_position = grant.arm_position();
  if (grant.has_try_elsewhere_us()) {
    request.try_elsewhere = now + absl::Microseconds(grant.try_elsewhere_us());
  }
  StartTransfer(number, std::move(request));
}

void Fetcher::StartTransfer(uint64_t number, BlockReader::Request request) {
  Transfer& transfer = *transfers_.at(number);
  if (const Extent* const first = transfer.parts.front().extent) {
    const FetchRequest& wanted = first->request;
    request.first_bytes =
        BytesBefore(wanted.picture_end, request.offset, request.length);
    request.urgent_bytes =
        BytesBefore(wanted.opening_end, request.offset, request.length);
  }
  transfer.read = reader_->Start(
      std::move(request),
      [this, &transfer](const absl::Cord& part) { Distribute(transfer, part); },
      [this, number](BlockReader::Result result) {
        OnTransferred(number, std::move(result.bytes),
                      result.first_disk_failed);
      });
}

void Fetcher::EndTransfer(uint64_t number, bool disk_failed) {
  const auto ended = transfers_.extract(number);
  if (!ended.mapped()->ticket.has_value()) return;
  v1::ScheduleRequest::Done& done = *link_.Send().mutable_done();
  done.set_ticket(*ended.mapped()->ticket);
  done.set_disk_failed(disk_failed);
}

// Hands a transfer's next bytes to the extents that they belong to.
void Fetcher::Distribute(Transfer& transfer, const absl::Cord& bytes) {
  const int64_t from = transfer.received;
  const int64_t to = transfer.received += std::ssize(bytes);
  int64_t part_end = 0;
  for (const Transfer::Part& part : transfer.parts) {
    const int64_t part_begin = std::exchange(part_end, part_end + part.length);
    const int64_t begin = std::max(from, part_begin);
    const int64_t end = std::min(to, part_end);
    if (part.extent == nullptr || begin >= end) continue;
    Extent& extent = *part.extent;
    extent.early[part.offset_in_extent + begin - part_begin] =
        bytes.Subcord(begin - from, end - begin);
    while (auto next = extent.early.extract(std::ssize(extent.data))) {
      extent.data.Append(std::move(next.mapped()));
    }
    if (extent.complete()) AddToCache(extent);
    Notify(extent);
  }
}

void Fetcher::OnTransferred(uint64_t number, absl::StatusOr<absl::Cord> bytes,
                            bool disk_failed) {
  Transfer& transfer = *transfers_.at(number);
  if (bytes.ok()) Distribute(transfer, *bytes);
  std::vector<std::shared_ptr<Extent>> extents;
  for (const Transfer::Part& part : transfer.parts) {
    if (part.extent == nullptr) continue;
    Extent& extent = *extents.emplace_back(part.extent->shared_from_this());
    std::erase(extent.transfers, number);
    if (bytes.ok() && transfer.start_play.has_value()) {
      extent.start_play = transfer.start_play;
    }
  }
  EndTransfer(number, disk_failed);
  for (const std::shared_ptr<Extent>& extent : extents) {
    if (bytes.ok()) {
      Notify(*extent);
    } else if (!extent->complete()) {
      Fail(*extent, bytes.status());
    }
  }
}

void Fetcher::OnDisk(const v1::ScheduleResponse::Disk& disk) {
  reader_->LinkTo(disk.address());
}

std::vector<DiskId> Fetcher::ReadableDisks() {
  std::vector<DiskId> readable;
  for (const auto& [id, disk] : link_.disks()) {
    if (!disk.address().empty() &&
        reader_->LinkTo(disk.address()).CheckConnected()) {
      readable.push_back(id);
    }
  }
  return readable;
}

void Fetcher::FollowLayouts(
    std::function<const Layout&(const StoredClip&)> latest) {
  reader_->FollowLayouts(std::move(latest));
}

void Fetcher::OnFailed(ReadId read, const absl::Status& status) {
  const auto found = wanted_.find(read);
  if (found != wanted_.end()) Fail(*found->second, status);
}

void Fetcher::OnLinkChanged() {
  for (const auto& [number, transfer] : transfers_) transfer->ticket.reset();
  // In the order in which they were wanted.
  const std::map<ReadId, Extent*> open(wanted_.begin(), wanted_.end());
  wanted_.clear();
  for (const auto& [read, extent] : open) {
    extent->read.reset();
    Want(*extent);
  }
}

void Fetcher::Fail(Extent& extent, const absl::Status& status) {
  StopReading(extent);
  extent.failure = status;
  // The next viewer to ask gets a fresh try.
  if (std::exchange(extent.shared, false)) shared_.erase(extent.key());
  Notify(extent);
}

void Fetcher::Notify(const Extent& extent) {
  for (const Fetch* waiter : extent.waiters) {
    if (waiter->waker_ != nullptr) waiter->waker_->Wake();
  }
}

void Fetcher::AddToCache(Extent& extent) {
  if (!extent.shared) return;
  if (extent.in_cache.has_value()) {
    return cache_.splice(cache_.begin(), cache_, *extent.in_cache);
  }
  extent.in_cache = cache_.insert(cache_.begin(), extent.shared_from_this());
  cached_bytes_ += extent.length;
  while (!cache_.empty() && cached_bytes_ + prefetched_bytes_ > cache_bytes_) {
    cached_bytes_ -= cache_.back()->length;
    cache_.back()->in_cache.reset();
    cache_.pop_back();
  }
}

}  // namespace segue
