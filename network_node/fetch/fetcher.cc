#include "network_node/fetch/fetcher.h"

#include <algorithm>
#include <map>
#include <tuple>
#include <vector>

#include "common/model/proto_conversions.h"
#include "common/runtime/file_pages.h"
#include "network_node/fetch/block_reader.h"

namespace segue {
namespace {

// A want is not sent again for a second viewer who needs the block only this
// much sooner.
constexpr absl::Duration kWorthAskingAgain = absl::Milliseconds(100);
// Without a coordinator, how long a disk gets before another copy is tried.
constexpr absl::Duration kUnscheduledTimeout = absl::Milliseconds(250);
// After this many hits a block moves to file pages, which sockets send without
// a copy.
constexpr int64_t kHitsWorthMoving = 3;

auto Rank(const BlockRequest& request) {
  return std::tuple(request.urgency, request.play_time);
}

}  // namespace

struct Fetch::Block : std::enable_shared_from_this<Block> {
  Block(Fetcher& fetcher, const BlockRequest& request)
      : fetcher(fetcher),
        request(request),
        length(request.clip->BlockLength(request.block)) {}
  ~Block() {
    if (shared) fetcher.shared_.erase(key());
  }

  Fetcher::Key key() const { return {request.clip->id(), request.block}; }
  int64_t start() const { return request.clip->BlockStart(request.block); }
  bool complete() const { return static_cast<int64_t>(data.size()) == length; }

  Fetcher& fetcher;
  // The request of `owner`, the waiter on whose behalf it is being read.
  BlockRequest request;
  const Fetch* owner = nullptr;
  const int64_t length;
  bool shared = false;
  std::list<Fetch*> waiters;
  int prefetches = 0;
  int64_t hits = 0;
  std::optional<std::list<std::shared_ptr<Block>>::iterator> in_cache;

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

// One read from a disk, which may serve parts of several blocks.
struct Fetcher::Transfer {
  struct Part {
    // Null when nobody wants it any more.
    Block* block = nullptr;
    int64_t offset_in_block = 0;
    int64_t length = 0;
  };

  std::optional<uint64_t> ticket;
  std::vector<Part> parts;
  std::optional<absl::Time> start_play;
  std::unique_ptr<BlockReader::Read> read;
};

Fetch::~Fetch() { block_->fetcher.Withdraw(*this); }
const absl::Cord& Fetch::data() const { return block_->data; }
bool Fetch::complete() const { return block_->complete(); }
const absl::Status& Fetch::failure() const { return block_->failure; }
std::optional<absl::Time> Fetch::start_play() const {
  return block_->start_play;
}

Fetcher::Fetcher(EventLoop& loop, ScheduleLink& link, NodeStats& stats,
                 int64_t cache_bytes)
    : link_(link),
      stats_(stats),
      cache_bytes_(cache_bytes),
      reader_(std::make_unique<BlockReader>(loop, link, stats)) {}

Fetcher::~Fetcher() = default;

std::unique_ptr<Fetch> Fetcher::Get(BlockRequest request, Waker* waker) {
  std::unique_ptr<Fetch> fetch(new Fetch(std::move(request), waker));
  const BlockRequest& wanted = fetch->request_;
  const bool share = cache_bytes_ > 0 && !wanted.bypass_cache;
  const auto found =
      share ? shared_.find({wanted.clip->id(), wanted.block}) : shared_.end();
  const bool hit = found != shared_.end();
  if (wanted.stream != StreamId()) {
    ++(hit ? stats_.cache_hits : stats_.cache_misses);
  }
  fetch->block_ = hit ? found->second->shared_from_this()
                      : std::make_shared<Block>(*this, wanted);
  Block& block = *fetch->block_;
  fetch->place_ = block.waiters.insert(block.waiters.end(), fetch.get());
  if (share && !std::exchange(block.shared, true))
    shared_[block.key()] = &block;
  if (block.complete()) {
    AddToCache(block);
    return fetch;
  }
  // A spare read may wait long even when granted, so it is begun again.
  const bool was_spare = block.request.urgency == Urgency::kSpare &&
                         wanted.urgency != Urgency::kSpare;
  const bool sooner =
      block.read.has_value() && wanted.urgency != Urgency::kSpare &&
      (wanted.urgency < block.request.urgency ||
       wanted.play_time + kWorthAskingAgain < block.request.play_time);
  if (!hit || was_spare || sooner) {
    was_spare ? StopReading(block) : CancelWant(block);
    block.request = wanted;
    block.owner = fetch.get();
    Want(block);
  }
  return fetch;
}

std::unique_ptr<Fetch> Fetcher::Prefetch(const ClipPtr& clip, int64_t block) {
  const auto found = shared_.find({clip->id(), block});
  const bool held = found != shared_.end() && found->second->prefetches > 0;
  if (!held &&
      prefetched_bytes_ + clip->BlockLength(block) > cache_bytes_ / 2) {
    return nullptr;
  }
  std::unique_ptr<Fetch> fetch = Get({.clip = clip, .block = block}, nullptr);
  fetch->prefetch_ = true;
  if (fetch->block_->prefetches++ == 0) {
    prefetched_bytes_ += fetch->block_->length;
  }
  return fetch;
}

std::optional<absl::Cord> Fetcher::Cached(ClipId clip, int64_t block) {
  const auto found = shared_.find({clip, block});
  if (found == shared_.end() || !found->second->complete()) return std::nullopt;
  ++stats_.cache_hits;
  Block& held = *found->second;
  if (++held.hits == kHitsWorthMoving) held.data = InFilePages(held.data);
  absl::Cord bytes = held.data;
  AddToCache(held);
  return bytes;
}

void Fetcher::Withdraw(Fetch& fetch) {
  Block& block = *fetch.block_;
  block.waiters.erase(fetch.place_);
  if (fetch.prefetch_ && --block.prefetches == 0) {
    prefetched_bytes_ -= block.length;
  }
  if (block.waiters.empty()) return StopReading(block);
  if (block.owner != &fetch || !block.read.has_value()) return;
  // The want was made for this viewer's stream, so it is made again for the
  // waiter who needs the block soonest.
  CancelWant(block);
  block.owner =
      *std::min_element(block.waiters.begin(), block.waiters.end(),
                        [](const Fetch* a, const Fetch* b) {
                          return Rank(a->request_) < Rank(b->request_);
                        });
  block.request = block.owner->request_;
  Want(block);
}

void Fetcher::Want(Block& block) {
  if (!link_.connected()) return ReadUnscheduled(block);
  block.read = ReadId(next_number_++);
  wanted_[*block.read] = &block;
  const BlockRequest& request = block.request;
  const absl::Duration played =
      request.play_length * block.granted / block.length;
  v1::ScheduleRequest::Want& want = *link_.Send().mutable_want();
  want.set_read(block.read->value());
  want.set_stream(request.stream.value());
  want.set_clip(request.clip->id().value());
  want.set_offset(block.start() + block.granted);
  want.set_length(block.length - block.granted);
  want.set_urgency(ToProto(request.urgency));
  want.set_play_in_us(ToMicros(request.play_time + played - MonotonicNow()));
  want.set_play_length_us(ToMicros(request.play_length - played));
}

void Fetcher::CancelWant(Block& block) {
  if (!block.read.has_value()) return;
  link_.Send().set_cancel_read(block.read->value());
  wanted_.erase(*block.read);
  block.read.reset();
}

void Fetcher::StopReading(Block& block) {
  CancelWant(block);
  for (uint64_t number : std::exchange(block.transfers, {})) {
    bool still_wanted = false;
    for (Transfer::Part& part : transfers_.at(number)->parts) {
      if (part.block == &block) part.block = nullptr;
      still_wanted = still_wanted || part.block != nullptr;
    }
    if (!still_wanted) EndTransfer(number, false);
  }
  block.early.clear();
  block.granted = static_cast<int64_t>(block.data.size());
}

// The storage nodes order their queues by urgency and deadline, so streams go
// on without a coordinator. They lose only the table's balancing of the copies.
void Fetcher::ReadUnscheduled(Block& block) {
  const BlockRequest& request = block.request;
  const absl::Time now = MonotonicNow();
  const uint64_t number = next_number_++;
  Transfer& transfer = *(transfers_[number] = std::make_unique<Transfer>());
  transfer.parts = {{&block, block.granted, block.length - block.granted}};
  transfer.start_play = now;
  transfer.read = reader_->Start(
      {.clip = request.clip,
       .offset = block.start() + block.granted,
       .length = block.length - block.granted,
       .urgency = request.urgency,
       .deadline = request.play_time - kUnscheduledTimeout,
       .try_elsewhere =
           request.urgency == Urgency::kSpare
               ? absl::InfiniteFuture()
               : std::max(now + kUnscheduledTimeout,
                          request.play_time - kUnscheduledTimeout)},
      [this, number](BlockReader::Result result) {
        OnTransferred(number, std::move(result.bytes), false);
      });
  block.granted = block.length;
  block.transfers.push_back(number);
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
    Block& block = *found->second;
    transfer.parts.push_back({&block, block.granted, part.length()});
    request.clip = block.request.clip;
    block.transfers.push_back(number);
    block.granted += part.length();
    if (block.granted == block.length) {
      wanted_.erase(found);
      block.read.reset();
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
  transfer.read = reader_->Start(
      std::move(request), [this, number](BlockReader::Result result) {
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

void Fetcher::OnTransferred(uint64_t number, absl::StatusOr<absl::Cord> bytes,
                            bool disk_failed) {
  const Transfer& transfer = *transfers_.at(number);
  std::vector<std::shared_ptr<Block>> blocks;
  int64_t position = 0;
  for (const Transfer::Part& part : transfer.parts) {
    position += part.length;
    if (part.block == nullptr) continue;
    Block& block = *blocks.emplace_back(part.block->shared_from_this());
    std::erase(block.transfers, number);
    if (!bytes.ok()) continue;
    block.early[part.offset_in_block] =
        bytes->Subcord(position - part.length, part.length);
    while (auto next =
               block.early.extract(static_cast<int64_t>(block.data.size()))) {
      block.data.Append(std::move(next.mapped()));
    }
    if (transfer.start_play.has_value()) block.start_play = transfer.start_play;
    if (block.complete()) AddToCache(block);
  }
  EndTransfer(number, disk_failed);
  for (const std::shared_ptr<Block>& block : blocks) {
    bytes.ok() ? Notify(*block) : Fail(*block, bytes.status());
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
  const std::map<ReadId, Block*> open(wanted_.begin(), wanted_.end());
  wanted_.clear();
  for (const auto& [read, block] : open) {
    block->read.reset();
    Want(*block);
  }
}

void Fetcher::Fail(Block& block, const absl::Status& status) {
  StopReading(block);
  block.failure = status;
  // The next viewer to ask gets a fresh try.
  if (std::exchange(block.shared, false)) shared_.erase(block.key());
  Notify(block);
}

void Fetcher::Notify(const Block& block) {
  for (const Fetch* waiter : block.waiters) {
    if (waiter->waker_ != nullptr) waiter->waker_->Wake();
  }
}

void Fetcher::AddToCache(Block& block) {
  if (!block.shared) return;
  if (block.in_cache.has_value()) {
    return cache_.splice(cache_.begin(), cache_, *block.in_cache);
  }
  block.in_cache = cache_.insert(cache_.begin(), block.shared_from_this());
  cached_bytes_ += block.length;
  while (!cache_.empty() && cached_bytes_ + prefetched_bytes_ > cache_bytes_) {
    cached_bytes_ -= cache_.back()->length;
    cache_.back()->in_cache.reset();
    cache_.pop_back();
  }
}

}  // namespace segue
