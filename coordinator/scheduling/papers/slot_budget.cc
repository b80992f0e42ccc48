#include "coordinator/scheduling/papers/slot_budget.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "absl/strings/str_cat.h"
#include "common/runtime/units.h"

namespace segue {

int SeatBudget::SeatsFor(double bytes_per_second) const {
  // A clip's measured rate is never quite its nominal one.
  constexpr double kTolerance = 0.001;
  return static_cast<int>(std::clamp(
      std::ceil(bytes_per_second / bytes_per_second_ - kTolerance), 1.0, 1e9));
}

void SeatBudget::SetDisk(const DiskState& disk) {
  if (disk.id.value() >= disks_.size()) {
    disks_.resize(disk.id.value() + 1, {.available = false});
  }
  disks_[disk.id.value()] = disk;
  capacity_.reset();
}

const SeatBudget::Capacity& SeatBudget::capacity() const {
  if (capacity_.has_value()) return *capacity_;
  int all = 0;
  int working = 0;
  int reserve = survive_ == Survive::kDisk ? 1 : 0;
  std::map<NodeId, int> by_node;
  for (const DiskState& known : disks_) {
    // Never known, or removed for good.
    if (known.read_time == absl::ZeroDuration() ||
        known.read_time == absl::InfiniteDuration()) {
      continue;
    }
    ++all;
    working += known.available ? 1 : 0;
    if (survive_ == Survive::kNode) {
      reserve = std::max(reserve, ++by_node[known.node]);
    }
  }
  // A loss uses the reserve up; it does not call for a second one.
  const int64_t seats = seats_per_disk_;
  return capacity_.emplace(
      Capacity{.working = seats * working,
               .limit = seats * std::min(working, all - reserve)});
}

absl::Status SeatBudget::Admit(const StreamRequest& request) {
  const int seats = SeatsFor(request.bytes_per_second);
  const auto found = admitted_.find(request.id);
  const int held = found == admitted_.end() ? 0 : found->second.seats;
  if (!request.playing && seats > held &&
      taken_ - held + seats > capacity().limit) {
    return absl::ResourceExhaustedError(absl::StrCat(
        "the cluster is full (", LimitName(), "): this stream needs ", seats,
        " and ", std::max<int64_t>(0, capacity().limit - taken_ + held),
        " are left; try again later"));
  }
  taken_ += seats - held;
  admitted_.try_emplace(request.id, Admitted{.order = admissions_++})
      .first->second.seats = seats;
  return absl::OkStatus();
}

void SeatBudget::Release(StreamId stream) {
  if (const auto released = admitted_.extract(stream)) {
    taken_ -= released.mapped().seats;
  }
}

Headroom SeatBudget::HeadroomFor(double bytes_per_second) const {
  return {std::max<int64_t>(0, capacity().limit - taken_) /
              SeatsFor(bytes_per_second),
          LimitName()};
}

std::vector<StreamId> SeatBudget::StreamsToEnd() const {
  int64_t over = taken_ - capacity().working;
  if (over <= 0) return {};
  std::map<int64_t, StreamId> by_age;
  for (const auto& [id, stream] : admitted_) by_age[-stream.order] = id;
  std::vector<StreamId> excess;
  for (auto next = by_age.begin(); over > 0; ++next) {
    excess.push_back(next->second);
    over -= admitted_.at(next->second).seats;
  }
  return excess;
}

Copy SeatBudget::FirstWorking(const Copies& copies) const {
  for (const Copy& copy : copies) {
    if (Works(copy.disk)) return copy;
  }
  return copies[0];
}

std::string SeatBudget::LimitName() const {
  return absl::StrCat(
      seats_per_disk_, " slots of ", FormatRate(bytes_per_second_),
      " on each disk",
      capacity().limit < capacity().working ? ", less the reserve" : "");
}

}  // namespace segue
