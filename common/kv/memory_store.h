// A RecordStore that keeps its records in memory, for tests and simulators.
#pragma once

#include <functional>
#include <map>
#include <string>

#include "absl/strings/match.h"
#include "absl/synchronization/mutex.h"
#include "common/kv/record_store.h"
#include "common/runtime/status.h"

namespace segue {

class MemoryStore : public RecordStore {
 public:
  absl::Status Write(const Changes& changes) override {
    absl::MutexLock lock(&mutex_);
    for (const auto& [key, value] : changes) {
      records_.erase(key);
      if (value.has_value()) records_[key] = *value;
    }
    return absl::OkStatus();
  }

  absl::StatusOr<std::string> Get(absl::string_view key) const override {
    absl::ReaderMutexLock lock(&mutex_);
    const auto found = records_.find(key);
    if (found == records_.end()) return absl::NotFoundError("no such record");
    return found->second;
  }

  // `visit` must not call this store.
  absl::Status ScanFrom(absl::string_view prefix, absl::string_view first,
                        const Visitor& visit) const override {
    absl::ReaderMutexLock lock(&mutex_);
    for (auto at = records_.lower_bound(first);
         at != records_.end() && absl::StartsWith(at->first, prefix); ++at) {
      RETURN_IF_ERROR(visit(at->first, at->second));
    }
    return absl::OkStatus();
  }

  absl::Status Retire(const std::string& reason) override {
    retirement_ = reason;
    return absl::OkStatus();
  }
  const std::string& retirement() const override { return retirement_; }

 private:
  mutable absl::Mutex mutex_;
  std::map<std::string, std::string, std::less<>> records_
      ABSL_GUARDED_BY(mutex_);
  std::string retirement_;
};

}  // namespace segue
