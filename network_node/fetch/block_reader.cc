#include "network_node/fetch/block_reader.h"

#include <algorithm>
#include <tuple>

#include "absl/strings/str_cat.h"
#include "common/model/proto_conversions.h"
#include "segue/v1/storage.pb.h"

namespace segue {
namespace {

// Congestion holds a second read back for at most this long, since a node can
// also freeze while the cluster is congested.
constexpr absl::Duration kMaxCongestionDelay = absl::Seconds(2);
constexpr absl::Duration kReviewCongestionAfter = absl::Milliseconds(50);
constexpr absl::Duration kReviewProgressAfter = absl::Milliseconds(5);
// A read that is arriving in parts may pause for as long as it was given to
// begin, but no longer than this.
constexpr absl::Duration kLongestPause = absl::Milliseconds(150);

}  // namespace

BlockReader::Read::Read(BlockReader& reader, Request request,
                        StorageLink::OnPart on_part,
                        std::function<void(Result)> done)
    : reader_(reader),
      request_(std::move(request)),
      on_part_(std::move(on_part)),
      done_(std::move(done)),
      timer_(reader.loop_),
      repeat_timer_(reader.loop_) {
  LearnCopies();
  const auto preference = [this](const Copy& copy) {
    const auto* disk = reader_.link_.FindDisk(copy.disk);
    return std::tuple(disk != nullptr && disk->available(),
                      -reader_.reads_in_flight_[copy.disk]);
  };
  std::ranges::sort(untried_, {}, preference);
  if (request_.granted.has_value()) {
    untried_.erase(std::remove_if(untried_.begin(), untried_.end(),
                                  [this](const Copy& copy) {
                                    return copy.disk == request_.granted->disk;
                                  }),
                   untried_.end());
    untried_.push_back(*request_.granted);
    known_.push_back(*request_.granted);
  }
  TryNext();
}

BlockReader::Read::~Read() {
  for (const Attempt& attempt : attempts_) Uncount(attempt);
}

void BlockReader::Read::Uncount(const Attempt& attempt) {
  --reader_.reads_in_flight_[attempt.disk];
  reader_.progress_.Remove(attempt);
}

const v1::ScheduleResponse::Disk& BlockReader::Read::FirstDisk() const {
  return *reader_.link_.FindDisk(attempts_.front().disk);
}

void BlockReader::Read::LearnCopies() {
  for (const Copy& copy : reader_.latest_(*request_.clip)
                              .Locate(request_.offset, request_.length)) {
    if (std::ranges::none_of(known_, [&copy](const Copy& known) {
          return known.disk == copy.disk && known.chunk == copy.chunk;
        })) {
      known_.push_back(copy);
      untried_.insert(untried_.begin(), copy);
    }
  }
}

void BlockReader::Read::TryNext() {
  if (tried_ > 0) LearnCopies();
  while (!untried_.empty() &&
         reader_.link_.FindDisk(untried_.back().disk) == nullptr) {
    untried_.pop_back();
  }
  if (untried_.empty()) {
    if (!attempts_.empty()) return;
    return timer_.After(absl::ZeroDuration(), [this] {
      std::exchange(done_, nullptr)(
          {absl::DataLossError(absl::StrCat(
               "no copy of '", request_.clip->record.name(), "' at byte ",
               request_.offset, " can be read: ",
               failure_.ok() ? "its disks are unknown" : failure_.message())),
           first_disk_failed_});
    });
  }
  const Copy copy = untried_.back();
  untried_.pop_back();
  const bool first = tried_++ == 0;
  if (!first) ++reader_.stats_.failovers;

  Send(copy, first,
       /*urgent=*/!first && MonotonicNow() >= request_.try_elsewhere);
  if (!first || untried_.empty()) return;
  first_copy_ = copy;
  const bool has_alternative =
      std::ranges::any_of(untried_, [this](Copy other) {
        const auto* disk = reader_.link_.FindDisk(other.disk);
        return disk != nullptr && disk->available();
      });
  if (has_alternative || request_.try_elsewhere == absl::InfiniteFuture() ||
      request_.try_elsewhere <= request_.deadline) {
    return timer_.At(request_.try_elsewhere, [this] { OnOverdue(); });
  }
  // Only this disk can deliver, and it may have urgent reads to finish first.
  const absl::Time late = std::max(request_.deadline, MonotonicNow());
  timer_.At(late + (request_.try_elsewhere - late) / 2, [this] {
    RepeatAsUrgent();
    timer_.At(request_.try_elsewhere, [this] { OnOverdue(); });
  });
}

// A disk serves urgent reads first, so a run of jumps can hold a read back
// until its viewer stalls. Another replica is no help if its node is out.
void BlockReader::Read::RepeatAsUrgent() {
  const auto& disk = FirstDisk();
  if (request_.urgency != Urgency::kTimed || !disk.available() ||
      !first_copy_.has_value() ||
      reader_.congestion_.Explains(disk.address(), MonotonicNow())) {
    return;
  }
  if (reader_.progress_.ShouldWaitFor(first_copy_->disk, MonotonicNow())) {
    return repeat_timer_.After(kReviewProgressAfter,
                               [this] { RepeatAsUrgent(); });
  }
  Send(*std::exchange(first_copy_, std::nullopt), /*first=*/true,
       /*urgent=*/true);
}

void BlockReader::Read::Send(Copy copy, bool first, bool urgent) {
  ++reader_.reads_in_flight_[copy.disk];
  const auto attempt = attempts_.emplace(attempts_.end());
  attempt->disk = copy.disk;
  attempt->sent = MonotonicNow();
  attempt->urgency = urgent ? Urgency::kUrgent : request_.urgency;
  attempt->deadline = request_.deadline;
  attempt->position = received_;
  reader_.progress_.Add(*attempt);
  attempt->read.emplace(
      reader_.LinkTo(reader_.link_.FindDisk(copy.disk)->address()),
      RequestTo(copy, urgent),
      [this, attempt, first](absl::StatusOr<absl::Cord> bytes) {
        OnAnswer(attempt, first, std::move(bytes));
      },
      [this, attempt, first](absl::Cord bytes) {
        OnPart(*attempt, first, std::move(bytes));
      });
}

v1::ReadRequest BlockReader::Read::RequestTo(Copy copy, bool urgent) const {
  const absl::Time now = MonotonicNow();
  const Layout& layout = request_.clip->layout;
  v1::ReadRequest request;
  request.mutable_address()->set_disk(copy.disk.value());
  request.mutable_address()->set_clip(request_.clip->id().value());
  request.mutable_address()->set_chunk(copy.chunk);
  request.set_offset(request_.offset - layout.ChunkStart(copy.chunk));
  request.set_length(request_.length);
  request.set_urgency(ToProto(request_.urgency));
  request.set_first_bytes(request_.first_bytes);
  request.set_urgent_bytes(request_.urgent_bytes);
  request.set_deadline_us(ToMicros(request_.deadline - now));
  request.set_arm_position(request_.arm_position.value_or(
      layout.ArmPosition(copy.chunk, request_.offset)));
  SkipBytes(received_, request);
  if (urgent && request.urgency() != v1::URGENCY_URGENT) {
    request.set_urgency(v1::URGENCY_URGENT);
    request.set_urgent_bytes(std::min(request.length(), layout.block_bytes));
  }
  return request;
}

absl::Cord BlockReader::Read::TakeNew(Attempt& attempt, absl::Cord bytes) {
  const int64_t size = std::ssize(bytes);
  bytes.RemovePrefix(std::min(size, received_ - attempt.position));
  attempt.position += size;
  received_ = std::max(received_, attempt.position);
  return bytes;
}

void BlockReader::Read::OnPart(Attempt& attempt, bool first, absl::Cord bytes) {
  if (first && !overdue_ && !untried_.empty()) {
    const absl::Duration pause =
        std::min(request_.try_elsewhere - began_, kLongestPause);
    timer_.At(std::max(request_.try_elsewhere, MonotonicNow() + pause),
              [this] { OnOverdue(); });
    repeat_timer_.Cancel();
  }
  bytes = TakeNew(attempt, std::move(bytes));
  if (!bytes.empty()) on_part_(std::move(bytes));
}

void BlockReader::Read::OnOverdue() {
  const absl::Time now = MonotonicNow();
  overdue_ = true;
  reader_.congestion_.OnOverdue(FirstDisk().address(), now);
  TryElsewhereUnlessCongested(now + kMaxCongestionDelay);
}

void BlockReader::Read::TryElsewhereUnlessCongested(absl::Time at_latest) {
  const absl::Time now = MonotonicNow();
  const auto& disk = FirstDisk();
  const bool congested =
      disk.available() && reader_.congestion_.Explains(disk.address(), now);
  if (congested && now < at_latest) {
    return timer_.After(kReviewCongestionAfter, [this, at_latest] {
      TryElsewhereUnlessCongested(at_latest);
    });
  }
  // On another disk that is as busy, a second read only takes the time that its
  // own reads need.
  if (request_.urgency == Urgency::kTimed && disk.available() &&
      now < at_latest && !untried_.empty() &&
      !reader_.progress_.CanRelieve(untried_.back().disk,
                                    attempts_.front().disk) &&
      reader_.progress_.ShouldWaitFor(attempts_.front().disk, now)) {
    return timer_.After(kReviewProgressAfter, [this, at_latest] {
      TryElsewhereUnlessCongested(at_latest);
    });
  }
  first_disk_failed_ = !congested;  // Unless it answers first after all.
  RepeatAsUrgent();
  TryNext();
}

void BlockReader::Read::OnAnswer(std::list<Attempt>::iterator attempt,
                                 bool first, absl::StatusOr<absl::Cord> bytes) {
  Uncount(*attempt);
  if (bytes.ok()) reader_.progress_.OnAnswer(*attempt, MonotonicNow());
  if (first && !overdue_ && request_.try_elsewhere != absl::InfiniteFuture()) {
    reader_.congestion_.OnTime(FirstDisk().address(), MonotonicNow());
  }
  if (bytes.ok() && attempt->position + std::ssize(*bytes) != request_.length) {
    bytes = absl::DataLossError("a storage node sent the wrong length");
  }
  if (bytes.ok()) bytes = TakeNew(*attempt, *std::move(bytes));
  attempts_.erase(attempt);
  if (first) {
    // A copy that has been removed says nothing about its disk.
    first_disk_failed_ = !bytes.ok() && !absl::IsNotFound(bytes.status());
    first_copy_.reset();
    timer_.Cancel();
    repeat_timer_.Cancel();
  }
  if (bytes.ok()) {
    return std::exchange(done_,
                         nullptr)({std::move(bytes), first_disk_failed_});
  }
  failure_ = bytes.status();
  TryNext();
}

}  // namespace segue
