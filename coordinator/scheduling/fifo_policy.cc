#include "coordinator/scheduling/fifo_policy.h"

#include <limits>
#include <vector>

#include "coordinator/scheduling/segue_timing.h"

namespace segue {
namespace {

class FifoPolicy final : public Policy {
 public:
  explicit FifoPolicy(const PolicyOptions& options)
      : block_bytes_(options.block_bytes),
        timing_(options.disk_model.MeanCost(options.block_bytes)) {}

  LayoutSpec DefaultLayout() const override {
    return {.block_bytes = block_bytes_, .choose_stripe = true};
  }
  void SetDisk(const DiskState& disk, absl::Time) override {
    std::erase_if(disks_,
                  [&disk](const DiskState& old) { return old.id == disk.id; });
    if (disk.available) disks_.push_back(disk);
  }

  // Streams buffer as under the default policy, so only the scheduling differs.
  absl::StatusOr<StreamContract> Admit(const StreamRequest&,
                                       absl::Time) override {
    return timing_.contract;
  }
  void Release(StreamId, absl::Time) override {}
  Headroom HeadroomFor(double bytes_per_second) const override {
    return {
        std::numeric_limits<int32_t>::max(), "fifo admits everyone",
        ChooseStripeBytes(MeanCostOf(disks_, block_bytes_), bytes_per_second)};
  }

  void Add(const Want& want, absl::Time now) override {
    ready_.push_back({.read = want.id,
                      .stream = want.stream,
                      .copy = want.copies[0],
                      .offset = want.offset,
                      .length = want.length,
                      .deadline = now});
  }
  void Cancel(ReadId read, absl::Time) override {
    std::erase_if(ready_,
                  [read](const Grant& grant) { return grant.read == read; });
  }
  void Done(const Grant&, absl::Time) override {}

  void Advance(absl::Time, std::vector<Grant>& grants) override {
    grants.insert(grants.end(), ready_.begin(), ready_.end());
    ready_.clear();
  }
  absl::Time NextWakeup() const override { return absl::InfiniteFuture(); }
  TableView View(int) const override { return {.slot = timing_.slot}; }

 private:
  const int64_t block_bytes_;
  const SegueTiming timing_;
  std::vector<DiskState> disks_;
  std::vector<Grant> ready_;
};

}  // namespace

std::unique_ptr<Policy> MakeFifoPolicy(const PolicyOptions& options) {
  return std::make_unique<FifoPolicy>(options);
}

}  // namespace segue
