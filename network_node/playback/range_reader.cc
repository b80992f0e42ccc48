#include "network_node/playback/range_reader.h"

#include <algorithm>

namespace segue {
namespace {

// How long a reservation is kept for a player's next request.
constexpr absl::Duration kShortestWait = absl::Seconds(1);
constexpr absl::Duration kLongestWait = absl::Seconds(3);
constexpr absl::Duration kRetryAdmission = absl::Seconds(1);
constexpr absl::Duration kRemembered = absl::Minutes(1);
constexpr size_t kMaxReaders = 10000;
constexpr size_t kMaxKeptBlocks = 512;
// A player's requests for pictures lag those for sound by at most this much,
// and are looked for among at most this many readers.
constexpr absl::Duration kMaxTracksApart = absl::Seconds(10);
constexpr int kMaxPictureSearch = 256;

PlayClock ClockFor(RangeReader::Kind kind, absl::Duration start) {
  return {start, MonotonicNow(),
          kind == RangeReader::Kind::kPlayer     ? absl::InfiniteDuration()
          : kind == RangeReader::Kind::kDownload ? start
                                                 : -absl::InfiniteDuration()};
}

}  // namespace

RangeReader::RangeReader(NodeContext& context, ClipPtr clip, int64_t offset,
                         Kind kind, int64_t range_bytes)
    : context_(context),
      clip_(std::move(clip)),
      kind_(kind),
      range_bytes_(range_bytes),
      clock_(ClockFor(kind, clip_->index.TimeOfByte(offset))),
      release_(context.loop) {}

absl::Cord RangeReader::TakeKept(int64_t offset, int64_t length) {
  if (kept_.first != offset) return {};
  absl::Cord taken = kept_.second.Subcord(0, length);
  kept_.first += std::ssize(taken);
  kept_.second.RemovePrefix(taken.size());
  return taken;
}

std::optional<absl::Cord> RangeReader::Peek(int64_t offset, int64_t end) {
  return context_.fetcher.Cached(clip_->id(), offset, end);
}

std::optional<RangeReader::DiskTime> RangeReader::DiskTimeFor(
    absl::Duration position, Waker& waker) {
  const absl::Time now = MonotonicNow();
  clock_.Reach(position, now);
  if (kind_ != Kind::kPlayer && (served_ || now < ask_again_at_)) {
    return DiskTime{.retry_at = absl::InfiniteFuture()};
  }
  if (const auto other = beside_.lock();
      other != nullptr && other->reservation_ != nullptr) {
    reservation_ = nullptr;
    clock_.set_rules(other->reservation_->rules());
    return DiskTime{other->reservation_};
  }
  if (reservation_ != nullptr || now < clock_.DueTime(position) ||
      now < ask_again_at_) {
    return DiskTime{reservation_, ask_again_at_};
  }
  waiters_.push_back(waker.Handle());
  if (requested_ == nullptr) {
    // An evicted reader goes on in spare time, as one that was refused does.
    requested_ = std::make_shared<Reservation>(
        context_.admission,
        Reservation::Options{
            .on_evicted = lifetime_.Guard([this](const absl::Status&) {
              reservation_ = nullptr;
              ask_again_at_ = MonotonicNow() + kRetryAdmission;
            }),
            // Only a new player waits for its turn. The others read on in spare
            // time at once.
            .patience = plays() && !served_ ? Reservation::kUsualPatience
                                            : absl::ZeroDuration()});
    requested_->Request({.clip = clip_,
                         .origin = clock_.PlayTime(absl::ZeroDuration()),
                         .range_bytes = range_bytes_},
                        std::bind_front(&RangeReader::OnAdmission, this));
  }
  return std::nullopt;
}

void RangeReader::OnAdmission(const absl::Status& status) {
  const std::shared_ptr<Reservation> answered = std::exchange(requested_, {});
  const absl::Time now = MonotonicNow();
  if (status.ok()) {
    clock_.set_rules(answered->rules());
    if (answered->rules().MaySkipBlocks()) reservation_ = answered;
    ReleaseAt(now + kLongestWait);
  } else {
    ask_again_at_ = now + kRetryAdmission;
    // Only a full cluster turns a player away. Without a coordinator, spare
    // reads still work.
    if (kind_ == Kind::kPlayer && !served_ &&
        absl::IsResourceExhausted(status)) {
      refusal_ = status;
    }
  }
  for (const auto& wake : std::exchange(waiters_, {})) wake();
}

void RangeReader::OnDelivered(int64_t offset) {
  served_ = true;
  if (reservation_ == nullptr) return;
  const absl::Time now = MonotonicNow();
  const absl::Duration position = clip_->index.TimeOfByte(offset);
  if (kind_ != Kind::kPlayer || offset >= clip_->index.video_bytes() ||
      clock_.RunsAhead(position, now)) {
    reservation_ = nullptr;
    return;
  }
  ReleaseAt(std::clamp(clock_.PlayTime(position) + kShortestWait,
                       now + kShortestWait, now + kLongestWait));
}

void RangeReader::ReleaseAt(absl::Time time) {
  release_.At(time, [this] { reservation_ = nullptr; });
}

std::shared_ptr<RangeReader> RangeReaders::Continue(const std::string& peer,
                                                    const ClipPtr& clip,
                                                    int64_t begin, int64_t end,
                                                    bool takes_sound) {
  const absl::Time now = MonotonicNow();
  while (oldest_first_.size() >= kMaxReaders ||
         (!oldest_first_.empty() && oldest_first_.front().expires < now)) {
    Forget(oldest_first_.begin());
  }
  std::shared_ptr<RangeReader> reader;
  if (const auto found = index_.find({clip->id(), begin, peer});
      found != index_.end()) {
    reader = found->second->reader;
    Forget(found->second);
  }
  if (reader == nullptr || !reader->refusal().ok()) {
    reader = std::make_shared<RangeReader>(
        context_, clip, begin, RangeReader::Kind::kPlayer, end - begin);
  }
  reader->ReadBeside(takes_sound ? FindPictureReader(peer, clip, begin)
                                 : nullptr);
  if (end < clip->index.video_bytes()) {
    const auto entry = oldest_first_.insert(
        oldest_first_.end(), {reader, now + kRemembered, takes_sound});
    entry->indexed = index_.emplace(Key(clip->id(), end, peer), entry);
  }
  return reader;
}

std::shared_ptr<RangeReader> RangeReaders::FindPictureReader(
    const std::string& peer, const ClipPtr& clip, int64_t near) const {
  const ClipIndex& index = clip->index;
  const int64_t from = index.Offset(
      index.FragmentAtTime(index.TimeOfByte(near) - kMaxTracksApart));
  auto entry = index_.lower_bound({clip->id(), from, ""});
  for (int tries = 0; tries < kMaxPictureSearch && entry != index_.end() &&
                      std::get<ClipId>(entry->first) == clip->id();
       ++tries, ++entry) {
    const Entry& other = *entry->second;
    if (std::get<std::string>(entry->first) == peer && !other.takes_sound &&
        other.reader->clip()->rendition == clip->rendition) {
      return other.reader;
    }
  }
  return nullptr;
}

bool RangeReaders::may_keep_blocks() const {
  return context_.fetcher.cache_bytes() == 0 &&
         oldest_first_.size() <= kMaxKeptBlocks;
}

void RangeReaders::Forget(std::list<Entry>::iterator entry) {
  index_.erase(entry->indexed);
  oldest_first_.erase(entry);
}

}  // namespace segue
