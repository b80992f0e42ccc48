#include "coordinator/scheduling/papers/slot_budget.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "absl/strings/str_cat.h"
#include "common/runtime/units.h"

namespace segue {

int SlotBudget::SlotsFor(double bytes_per_second) const {
  // A clip's measured rate is never quite its nominal one.
  constexpr double kTolerance = 0.001;
  return static_cast<int>(std::clamp(
      std::ceil(bytes_per_second / bytes_per_second_ - kTolerance), 1.0, 1e9));
}

void SlotBudget::SetDisk(const DiskState& disk) {
  if (disk.id.value() >= disks_.size()) {
    disks_.resize(disk.id.value() + 1, {.available = false});
  }
  disks_[disk.id.value()] = disk;
  capacity_.reset();
}

const SlotBudget::Capacity& SlotBudget::capacity() const {
  if (capacity_.has_value()) return *capacity_;
  int all = 0;
  int working = 0;
  int reserve = survive_ == Survive::kDisk ? 1 : 0;
  std::map<NodeId, int> by_node;
  for (const DiskState& known : disks_) {
    // Skip ids that were never reported, and disks that have been removed.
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
  // `all` includes failed disks, so a failure consumes the reserve.
  const int64_t slots = slots_per_disk_;
  return capacity_.emplace(
      Capacity{.working = slots * working,
               .limit = slots * std::min(working, all - reserve)});
}

absl::Status SlotBudget::Admit(const StreamRequest& request) {
  const int slots = SlotsFor(request.bytes_per_second);
  const auto found = admitted_.find(request.id);
  const int held = found == admitted_.end() ? 0 : found->second.slots;
  if (!request.playing && slots > held &&
      reserved_ - held + slots > capacity().limit) {
    return absl::ResourceExhaustedError(absl::StrCat(
        "the cluster is full (", LimitName(), "): this stream needs ", slots,
        " and ", std::max<int64_t>(0, capacity().limit - reserved_ + held),
        " are left; try again later"));
  }
  reserved_ += slots - held;
  admitted_.try_emplace(request.id, Admitted{.order = admissions_++})
      .first->second.slots = slots;
  return absl::OkStatus();
}

void SlotBudget::Release(StreamId stream) {
  if (const auto released = admitted_.extract(stream)) {
    reserved_ -= released.mapped().slots;
  }
}

Headroom SlotBudget::HeadroomFor(double bytes_per_second) const {
  return {std::max<int64_t>(0, capacity().limit - reserved_) /
              SlotsFor(bytes_per_second),
          LimitName()};
}

std::vector<StreamId> SlotBudget::StreamsToEnd() const {
  int64_t over = reserved_ - capacity().working;
  if (over <= 0) return {};
  std::map<int64_t, StreamId> by_age;
  for (const auto& [id, stream] : admitted_) by_age[-stream.order] = id;
  std::vector<StreamId> excess;
  for (auto next = by_age.begin(); over > 0; ++next) {
    excess.push_back(next->second);
    over -= admitted_.at(next->second).slots;
  }
  return excess;
}

Copy SlotBudget::FirstAvailable(const Copies& copies) const {
  for (const Copy& copy : copies) {
    if (IsAvailable(copy.disk)) return copy;
  }
  return copies[0];
}

std::string SlotBudget::LimitName() const {
  return absl::StrCat(
      slots_per_disk_, " slots of ", FormatRate(bytes_per_second_),
      " on each disk",
      capacity().limit < capacity().working ? ", less the reserve" : "");
}

}  // namespace segue
