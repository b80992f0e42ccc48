// Measures a policy's own CPU time and memory, apart from what drives it.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "coordinator/scheduling/policy.h"

namespace segue::compare {

// Reading a clock takes longer than many of a policy's calls. So this passes
// each call to one policy and notes it, and from time to time repeats all that
// it has noted on a shadow policy, with the clock running. Policies are pure,
// so the shadow does the same work; Finish() checks that.
class TimedPolicy final : public Policy {
 public:
  struct Cost {
    // From the first urgent read on, which leaves out the viewers' arrival.
    absl::Duration cpu;
    int64_t calls = 0;
    int64_t reads = 0;
    // What the shadow holds on the heap at the end.
    int64_t memory_bytes = 0;
  };

  // Two new policies, made alike.
  TimedPolicy(std::unique_ptr<Policy> policy, std::unique_ptr<Policy> shadow)
      : policy_(std::move(policy)), shadow_(std::move(shadow)) {}

  // Call it last. Internal if the shadow's grants were not the policy's.
  absl::StatusOr<Cost> Finish();

  void SetDisk(const DiskState& disk, absl::Time now) override;
  absl::StatusOr<StreamContract> Admit(const StreamRequest& request,
                                       absl::Time now) override;
  void Release(StreamId stream, absl::Time now) override;
  void Add(const Want& want, absl::Time now) override;
  void Cancel(ReadId read, absl::Time now) override;
  void Done(const Grant& grant, absl::Time now) override;
  // On the shadow it is followed by NextWakeup(), as it is in real use.
  void Advance(absl::Time now, std::vector<Grant>& grants) override;

  LayoutSpec DefaultLayout() const override { return policy_->DefaultLayout(); }
  Headroom HeadroomFor(double rate) const override {
    return policy_->HeadroomFor(rate);
  }
  std::vector<StreamId> StreamsToEnd() const override {
    return policy_->StreamsToEnd();
  }
  absl::Time NextWakeup() const override { return policy_->NextWakeup(); }
  TableView View(int slots) const override { return policy_->View(slots); }

 private:
  enum class Kind {
    kSetDisk,
    kAdmit,
    kRelease,
    kAdd,
    kCancel,
    kDone,
    kAdvance
  };
  struct Call {
    absl::Time now;
    Kind kind = Kind::kAdvance;
    // A stream's or a read's id, or an index into the list for its kind.
    uint64_t argument = 0;
  };

  void Note(Kind kind, uint64_t argument, absl::Time now);
  void Replay();

  const std::unique_ptr<Policy> policy_;
  std::unique_ptr<Policy> shadow_;
  std::vector<Call> calls_;
  std::vector<DiskState> disks_;
  std::vector<StreamRequest> requests_;
  std::vector<Want> wants_;
  std::vector<Grant> done_;
  uint64_t digest_ = 0;
  uint64_t shadow_digest_ = 0;
  bool measuring_ = false;
  Cost cost_;
};

}  // namespace segue::compare
