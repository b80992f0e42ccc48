#include "network_node/playback/range_reader.h"

#include <algorithm>
#include <utility>

namespace segue::http {
namespace {

// How long a seat waits for a player's next request.
constexpr absl::Duration kShortestWait = absl::Seconds(1);
constexpr absl::Duration kLongestWait = absl::Seconds(3);
constexpr absl::Duration kRetryAdmission = absl::Seconds(1);
constexpr absl::Duration kRemembered = absl::Minutes(1);
constexpr size_t kMaxReaders = 10000;
constexpr size_t kMaxKeptBlocks = 512;

}  // namespace

Reader::Reader(NodeContext& context, ClipPtr clip, int64_t offset, Kind kind)
    : context_(context),
      clip_(std::move(clip)),
      start_(clip_->index.TimeOfByte(offset)),
      kind_(kind),
      clock_(start_, MonotonicNow()),
      release_(context.loop) {}

std::optional<absl::Cord> Reader::Lookup(int64_t block) {
  if (kept_.has_value() && kept_->first == block) return kept_->second;
  return context_.fetcher.Cached(clip_->id(), block);
}

std::optional<Reader::Advice> Reader::Advise(
    int64_t block, const std::function<void()>& on_admission) {
  const absl::Time now = MonotonicNow();
  const ClipIndex& index = clip_->index;
  const absl::Duration place =
      std::max(start_, index.TimeOfByte(clip_->BlockStart(block)));
  if (contract_.has_value()) clock_.Reach(place, *contract_, now);
  const bool wants_seat = WantsSeat(place, now);
  if (wants_seat && reservation_ == nullptr && now >= ask_again_at_) {
    waiters_.push_back(on_admission);
    if (awaited_seat_ == nullptr) AskForSeat();
    return std::nullopt;
  }
  Advice advice{.request = {.clip = clip_, .block = block}};
  if (wants_seat && reservation_ != nullptr && contract_.has_value()) {
    advice.reservation = reservation_;
    advice.request.urgency = clock_.UrgencyOf(place, *contract_, now);
    advice.request.stream = reservation_->stream();
    advice.request.play_time = clock_.PlayTime(place);
    advice.request.play_length =
        index.TimeOfByte(clip_->BlockStart(block + 1)) - place;
  } else if (kind_ == Kind::kPlayer && wants_seat) {
    advice.review_at = ask_again_at_;
  } else if (kind_ == Kind::kPlayer && contract_ &&
             contract_->interchangeable) {
    advice.review_at = clock_.DueTime(place, *contract_);
  }
  return advice;
}

bool Reader::WantsSeat(absl::Duration place, absl::Time now) const {
  if (kind_ == Kind::kBackground) return false;
  if (kind_ == Kind::kDownload && (served_ || place > start_)) return false;
  // The terms come with the first admission.
  return !contract_.has_value() ||
         clock_.UrgencyOf(place, *contract_, now) != Urgency::kSpare;
}

void Reader::AskForSeat() {
  // An evicted reader goes on in spare time, as one that was refused does.
  awaited_seat_ = context_.admission.NewReservation(
      {.on_evicted = lifetime_.Guard([this](const absl::Status&) {
        reservation_ = nullptr;
        ask_again_at_ = MonotonicNow() + kRetryAdmission;
      })});
  awaited_seat_->Move(clip_, clock_.origin(),
                      [this](const absl::Status& why) { OnAdmission(why); });
}

void Reader::OnAdmission(const absl::Status& status) {
  const std::shared_ptr<Reservation> reservation =
      std::exchange(awaited_seat_, nullptr);
  const absl::Time now = MonotonicNow();
  if (status.ok()) {
    contract_ = reservation->contract();
    if (contract_->interchangeable) reservation_ = reservation;
    HoldSeatUntil(now + kLongestWait);
  } else {
    ask_again_at_ = now + kRetryAdmission;
    // Without a coordinator, spare reads still work.
    if (kind_ == Kind::kPlayer && !served_ &&
        absl::IsResourceExhausted(status)) {
      refusal_ = status;
    }
  }
  for (const auto& waiter : std::exchange(waiters_, {})) waiter();
}

void Reader::OnDelivered(int64_t offset) {
  served_ = true;
  if (reservation_ == nullptr || !contract_.has_value()) return;
  const absl::Time now = MonotonicNow();
  const absl::Duration place = clip_->index.TimeOfByte(offset);
  if (kind_ != Kind::kPlayer || offset >= clip_->index.video_bytes() ||
      clock_.RunsAhead(place, *contract_, now)) {
    reservation_ = nullptr;
    return;
  }
  HoldSeatUntil(std::clamp(clock_.PlayTime(place) + kShortestWait,
                           now + kShortestWait, now + kLongestWait));
}

void Reader::HoldSeatUntil(absl::Time time) {
  release_.At(time, [this] { reservation_ = nullptr; });
}

std::shared_ptr<Reader> Readers::Continue(const std::string& peer,
                                          const ClipPtr& clip, int64_t begin,
                                          int64_t end) {
  const absl::Time now = MonotonicNow();
  while (oldest_first_.size() >= kMaxReaders ||
         (!oldest_first_.empty() && oldest_first_.front().expires < now)) {
    Forget(oldest_first_.begin());
  }
  std::shared_ptr<Reader> reader;
  if (const auto found = index_.find({clip->id(), begin, peer});
      found != index_.end()) {
    reader = found->second->reader;
    Forget(found->second);
  }
  if (reader == nullptr || !reader->refusal().ok()) {
    reader =
        std::make_shared<Reader>(context_, clip, begin, Reader::Kind::kPlayer);
  }
  if (end < clip->index.video_bytes()) {
    const auto entry =
        oldest_first_.insert(oldest_first_.end(), {reader, now + kRemembered});
    entry->indexed = index_.emplace(Key(clip->id(), end, peer), entry);
  }
  return reader;
}

bool Readers::may_keep_blocks() const {
  return context_.fetcher.cache_bytes() == 0 &&
         oldest_first_.size() <= kMaxKeptBlocks;
}

void Readers::Forget(std::list<Entry>::iterator entry) {
  index_.erase(entry->indexed);
  oldest_first_.erase(entry);
}

}  // namespace segue::http
