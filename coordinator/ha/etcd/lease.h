// An etcd lease that renews itself.
#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "coordinator/ha/etcd/client.h"

namespace segue::etcd {

// Safe to use from several threads. Its client must outlive it.
class Lease {
 public:
  static absl::StatusOr<std::shared_ptr<Lease>> Grant(Client& client,
                                                      const RetryPolicy& retry);
  ~Lease();

  int64_t id() const { return id_; }

  // OK only while etcd is sure to honour it: its time is counted from when a
  // renewal was sent, not answered. Once it fails, it fails for good.
  absl::Status Check() const;
  // Stops renewing it, and makes Check() fail.
  void End(const absl::Status& why);

 private:
  Lease(Client& client, int64_t id, absl::Time expiry)
      : client_(client), id_(id), expiry_(expiry) {}

  void Renew();

  Client& client_;
  const int64_t id_;
  mutable absl::Mutex mutex_;
  absl::Time expiry_ ABSL_GUARDED_BY(mutex_);
  mutable absl::Status ended_ ABSL_GUARDED_BY(mutex_);
  // The rest are used only on the client's loop.
  std::optional<Timer> timer_;
  std::deque<rpc::CallHandle> renewals_;
  absl::Time last_answered_ = MonotonicNow();
};

}  // namespace segue::etcd
