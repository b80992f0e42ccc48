#include "tools/bench/compare/timed_policy.h"

#include <malloc.h>

#include <ctime>

namespace segue::compare {
namespace {

// About 100 MB of notes.
constexpr size_t kMaxNotedCalls = 1 << 20;

absl::Duration ThreadCpuTime() {
  timespec used{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
  return absl::DurationFromTimespec(used);
}

int64_t HeapBytes() {
  const struct mallinfo2 heap = mallinfo2();
  return static_cast<int64_t>(heap.uordblks + heap.hblkhd);
}

void Digest(absl::Span<const Grant> grants, uint64_t& digest) {
  for (const Grant& grant : grants) {
    digest = (digest * 31 + grant.read.value()) * 31 + grant.copy.disk.value();
  }
}

}  // namespace

absl::StatusOr<TimedPolicy::Cost> TimedPolicy::Finish() {
  Replay();
  if (shadow_digest_ != digest_) {
    return absl::InternalError("the policy answered the same calls two ways");
  }
  const int64_t with_shadow = HeapBytes();
  shadow_ = nullptr;
  cost_.memory_bytes = with_shadow - HeapBytes();
  return cost_;
}

void TimedPolicy::SetDisk(const DiskState& disk, absl::Time now) {
  disks_.push_back(disk);
  Note(Kind::kSetDisk, disks_.size() - 1, now);
  policy_->SetDisk(disk, now);
}

absl::StatusOr<StreamContract> TimedPolicy::Admit(const StreamRequest& request,
                                                  absl::Time now) {
  requests_.push_back(request);
  Note(Kind::kAdmit, requests_.size() - 1, now);
  return policy_->Admit(request, now);
}

void TimedPolicy::Release(StreamId stream, absl::Time now) {
  Note(Kind::kRelease, stream.value(), now);
  policy_->Release(stream, now);
}

void TimedPolicy::Add(const Want& want, absl::Time now) {
  if (!measuring_ && want.urgency == Urgency::kUrgent) {
    Replay();
    cost_ = {};
    measuring_ = true;
  }
  wants_.push_back(want);
  Note(Kind::kAdd, wants_.size() - 1, now);
  policy_->Add(want, now);
}

void TimedPolicy::Cancel(ReadId read, absl::Time now) {
  Note(Kind::kCancel, read.value(), now);
  policy_->Cancel(read, now);
}

void TimedPolicy::Done(const Grant& grant, absl::Time now) {
  done_.push_back(grant);
  Note(Kind::kDone, done_.size() - 1, now);
  policy_->Done(grant, now);
}

void TimedPolicy::Advance(absl::Time now, std::vector<Grant>& grants) {
  Note(Kind::kAdvance, 0, now);
  const size_t before = grants.size();
  policy_->Advance(now, grants);
  Digest(absl::MakeConstSpan(grants).subspan(before), digest_);
}

void TimedPolicy::Note(Kind kind, uint64_t argument, absl::Time now) {
  calls_.push_back({now, kind, argument});
  if (calls_.size() == kMaxNotedCalls) Replay();
}

void TimedPolicy::Replay() {
  std::vector<Grant> grants;
  const absl::Duration start = ThreadCpuTime();
  for (const auto& [now, kind, argument] : calls_) {
    switch (kind) {
      case Kind::kSetDisk:
        shadow_->SetDisk(disks_[argument], now);
        break;
      case Kind::kAdmit:
        shadow_->Admit(requests_[argument], now).IgnoreError();
        break;
      case Kind::kRelease:
        shadow_->Release(StreamId(argument), now);
        break;
      case Kind::kAdd:
        shadow_->Add(wants_[argument], now);
        break;
      case Kind::kCancel:
        shadow_->Cancel(ReadId(argument), now);
        break;
      case Kind::kDone:
        shadow_->Done(done_[argument], now);
        break;
      case Kind::kAdvance:
        grants.clear();
        shadow_->Advance(now, grants);
        shadow_->NextWakeup();
        Digest(grants, shadow_digest_);
        cost_.reads += std::ssize(grants);
        break;
    }
  }
  cost_.cpu += ThreadCpuTime() - start;
  cost_.calls += std::ssize(calls_);
  calls_.clear();
  disks_.clear();
  requests_.clear();
  wants_.clear();
  done_.clear();
}

}  // namespace segue::compare
