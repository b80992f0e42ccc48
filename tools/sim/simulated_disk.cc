#include "tools/sim/simulated_disk.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

namespace segue {
namespace {

constexpr Nanos kSlice = 12'500'000;

}  // namespace

bool SimulatedDisk::Queued::operator<(const Queued& other) const {
  return std::tuple(!read.urgent, read.deadline, arrival) >
         std::tuple(!other.read.urgent, other.read.deadline, other.arrival);
}

void SimulatedDisk::Push(const Queued& queued) {
  queue_.push_back(queued);
  std::push_heap(queue_.begin(), queue_.end());
}

void SimulatedDisk::Enqueue(const Read& read, Nanos now) {
  Push({read, ++arrivals_});
  if (read.urgent && !current_.read.urgent) Cut(now);
  if (read.hurried && current_.read.deadline == kNever) Cut(now);
}

void SimulatedDisk::Cut(Nanos now) {
  if (!sliced_ || stops_at_ == kNever) return;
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
  first_byte_at_ = now + absl::ToInt64Nanoseconds(model_->PositionTime(
                             std::abs(read.position - arm_)));
  ends_at_ = first_byte_at_ + absl::ToInt64Nanoseconds(model_->TransferTime(
                                  read.bytes, read.position));
  stops_at_ = ends_at_;
  arm_ = read.position;
  return read.id;
}

std::optional<int> SimulatedDisk::Stop() {
  const Nanos now = std::exchange(stops_at_, kNever);
  busy_ += now - began_at_;
  if (std::exchange(dropped_, false) || now == ends_at_)
    return current_.read.id;
  current_.read.bytes =
      std::llround(static_cast<double>(current_.read.bytes) * (ends_at_ - now) /
                   (ends_at_ - first_byte_at_));
  Push(current_);
  return std::nullopt;
}

}  // namespace segue
