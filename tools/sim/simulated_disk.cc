#include "tools/sim/simulated_disk.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "tools/sim/long_reads.h"

namespace segue {
namespace {

// The slice of a read that is not in parts.
constexpr Nanos kSlice = 12'500'000;

}  // namespace

SimulatedDisk::SimulatedDisk(const DiskModel& model, bool sliced)
    : model_(&model),
      sliced_(sliced),
      page_bytes_(model.PageBytes()),
      slice_bytes_(model.SliceBytes()),
      left_at_(model.queue_depth) {}

bool SimulatedDisk::Queued::operator<(const Queued& other) const {
  return std::tuple(!read.urgent, read.deadline, arrival) >
         std::tuple(!other.read.urgent, other.read.deadline, other.arrival);
}

void SimulatedDisk::Push(const Queued& queued) {
  queue_.push_back(queued);
  std::push_heap(queue_.begin(), queue_.end());
}

void SimulatedDisk::Enqueue(const Read& read, Nanos now) {
  Push({read, ++arrivals_, now});
  if (read.urgent && !current_.read.urgent) Cut(now);
  if (read.hurried && current_.read.deadline == kNever) Cut(now);
}

void SimulatedDisk::Cut(Nanos now) {
  if (!sliced_ || stops_at_ == kNever) return;
  if (current_.read.in_parts) {
    const double moved =
        static_cast<double>(std::max<Nanos>(0, now - first_byte_at_)) /
        nanos_per_byte_;
    const int64_t slices = static_cast<int64_t>(moved) / slice_bytes_ + 1;
    leaves_at_ = std::min(leaves_at_, resumed_from_ + slices * slice_bytes_);
    return PlanNextPart();
  }
  const Nanos slices = std::max<Nanos>(0, now - first_byte_at_) / kSlice + 1;
  const Nanos cut = first_byte_at_ + slices * kSlice;
  if (cut + kSlice / 2 < ends_at_) stops_at_ = std::min(stops_at_, cut);
}

bool SimulatedDisk::Drop(int id, Nanos now) {
  if (stops_at_ != kNever && current_.read.id == id) {
    dropped_ = true;
    Cut(now);
    return false;
  }
  const auto is_it = [id](const Queued& queued) {
    return queued.read.id == id;
  };
  if (std::erase_if(queue_, is_it) == 0) return false;
  std::make_heap(queue_.begin(), queue_.end());
  return true;
}

std::optional<int> SimulatedDisk::Begin(Nanos now) {
  if (stops_at_ != kNever || queue_.empty()) return std::nullopt;
  std::pop_heap(queue_.begin(), queue_.end());
  current_ = queue_.back();
  queue_.pop_back();
  const Read& read = current_.read;
  began_at_ = now;
  first_byte_at_ = std::max(
      now, AccessBeganAt() + absl::ToInt64Nanoseconds(model_->PositionTime(
                                 std::abs(read.position - arm_))));
  arm_ = read.position;
  if (read.in_parts) {
    BeginParts();
  } else {
    ends_at_ = first_byte_at_ + absl::ToInt64Nanoseconds(model_->TransferTime(
                                    read.bytes, read.position));
    stops_at_ = ends_at_;
  }
  return read.id;
}

Nanos SimulatedDisk::AccessBeganAt() const {
  if (left_at_.size() == 1) return began_at_;
  return std::max(current_.queued_at, left_at_[oldest_]);
}

void SimulatedDisk::Leave(Nanos now) {
  stops_at_ = kNever;
  busy_ += now - began_at_;
  current_.queued_at = now;
  left_at_[oldest_] = now;
  if (++oldest_ == left_at_.size()) oldest_ = 0;
}

std::optional<int> SimulatedDisk::Stop() {
  const Nanos now = stops_at_;
  part_ = {};
  if (current_.read.in_parts) return EndPart(now);
  Leave(now);
  if (std::exchange(dropped_, false) || now == ends_at_)
    return current_.read.id;
  current_.read.bytes =
      std::llround(static_cast<double>(current_.read.bytes) * (ends_at_ - now) /
                   (ends_at_ - first_byte_at_));
  Push(current_);
  return std::nullopt;
}

// Page sizes are powers of two.
int64_t SimulatedDisk::PageEnd(int64_t leading_bytes) const {
  const int64_t mask = page_bytes_ - 1;
  return ((current_.read.offset & mask) + leading_bytes + mask) & ~mask;
}

Nanos SimulatedDisk::TimeAt(int64_t done) const {
  return first_byte_at_ +
         std::llround(static_cast<double>(done - resumed_from_) *
                      nanos_per_byte_);
}

void SimulatedDisk::BeginParts() {
  nanos_per_byte_ = 1e9 / model_->BytesPerSecond(current_.read.position);
  resumed_from_ = current_.done;
  leaves_at_ = PageEnd(current_.read.bytes);
  ends_at_ = TimeAt(leaves_at_);
  PlanNextPart();
}

void SimulatedDisk::PlanNextPart() {
  const Read& read = current_.read;
  part_end_ = leaves_at_;
  for (const int64_t leading : {read.first_bytes, read.urgent_bytes}) {
    if (leading > 0 && PageEnd(leading) > current_.done) {
      part_end_ = std::min(part_end_, PageEnd(leading));
    }
  }
  if (ends_at_ > read.plays_at) {
    part_end_ = std::min(part_end_, current_.done + slice_bytes_);
  }
  stops_at_ = TimeAt(part_end_);
}

std::optional<int> SimulatedDisk::EndPart(Nanos now) {
  Read& read = current_.read;
  const int64_t skipped = read.offset % page_bytes_;
  const int64_t before = std::exchange(current_.done, part_end_);
  if (current_.done >= PageEnd(read.bytes) ||
      (dropped_ && current_.done == leaves_at_)) {
    Leave(now);
    dropped_ = false;
    return read.id;
  }
  part_ = {read.id, current_.done - std::max(before, skipped)};
  if (read.urgent && read.urgent_bytes > 0 &&
      current_.done >= PageEnd(read.urgent_bytes)) {
    read.urgent = false;
    if (sliced_ && !dropped_ && !queue_.empty() && queue_.front().read.urgent) {
      leaves_at_ = std::min(
          leaves_at_, std::max(current_.done, resumed_from_ + slice_bytes_));
    }
  }
  if (current_.done < leaves_at_) {
    PlanNextPart();
  } else {
    Leave(now);
    Push(current_);
  }
  return std::nullopt;
}

}  // namespace segue
