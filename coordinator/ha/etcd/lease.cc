#include "coordinator/ha/etcd/lease.h"

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"

namespace segue::etcd {
namespace {

constexpr int kRenewalsPerLease = 8;

}  // namespace

absl::StatusOr<std::shared_ptr<Lease>> Lease::Grant(Client& client,
                                                    const RetryPolicy& retry) {
  pb::LeaseGrantRequest request;
  request.set_ttl(absl::ToInt64Seconds(client.options().lease));
  const absl::Time asked = MonotonicNow();
  ASSIGN_OR_RETURN(const auto granted,
                   client.Call<pb::LeaseGrantResponse>(request, retry));
  std::shared_ptr<Lease> lease(
      new Lease(client, granted.id(), asked + absl::Seconds(granted.ttl())));
  client.loop().Run([&] {
    lease->timer_.emplace(client.loop());
    lease->Renew();
  });
  return lease;
}

Lease::~Lease() {
  client_.loop().Run([this] {
    timer_.reset();
    renewals_.clear();
  });
}

absl::Status Lease::Check() const {
  absl::MutexLock lock(&mutex_);
  if (ended_.ok() && MonotonicNow() >= expiry_) {
    ended_ = absl::UnavailableError(absl::StrCat(
        "the lease in ", client_.options().Name(), " was not renewed in time"));
  }
  return ended_;
}

void Lease::End(const absl::Status& why) {
  absl::MutexLock lock(&mutex_);
  ended_.Update(why);
}

// Renewals overlap, so that a member that is slow to answer and one that never
// will need not be told apart.
void Lease::Renew() {
  if (!Check().ok()) return;
  const absl::Duration period = client_.options().lease / kRenewalsPerLease;
  timer_->After(period, [this] { Renew(); });
  const absl::Time now = MonotonicNow();
  if (now - last_answered_ > 1.5 * period) client_.channel().TryAnother();
  if (renewals_.size() == kRenewalsPerLease) renewals_.pop_front();
  pb::LeaseKeepAliveRequest request;
  request.set_id(id_);
  renewals_.push_back(client_.channel().Call<pb::LeaseKeepAliveResponse>(
      request, 2 * client_.options().lease,
      [this, now](const absl::StatusOr<pb::LeaseKeepAliveResponse>& response) {
        // The channel itself leaves a member that fails.
        last_answered_ = MonotonicNow();
        if (!response.ok() || !Check().ok()) return;
        if (response->ttl() <= 0) {
          return End(absl::UnavailableError("etcd has ended the lease"));
        }
        absl::MutexLock lock(&mutex_);
        expiry_ = std::max(expiry_, now + absl::Seconds(response->ttl()));
      }));
}

}  // namespace segue::etcd
