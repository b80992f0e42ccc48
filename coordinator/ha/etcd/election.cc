#include "coordinator/ha/etcd/election.h"

#include <tuple>
#include <utility>

#include "common/runtime/status.h"
#include "coordinator/ha/etcd/client.h"
#include "coordinator/ha/etcd/lease.h"
#include "coordinator/ha/etcd/space.h"
#include "coordinator/ha/etcd/store.h"

namespace segue::etcd {
namespace {

constexpr absl::Duration kRetryLimit = absl::Seconds(3);
constexpr absl::Duration kResignRetryLimit = absl::Milliseconds(800);

RetryPolicy WhileLeaseHolds(const Lease& lease) {
  return {kRetryLimit, [&lease] { return lease.Check().ok(); }};
}

}  // namespace

absl::StatusOr<std::unique_ptr<Election>> Election::Make(
    const Options& options, const RecordStore::Format& format) {
  std::unique_ptr<Election> election(new Election(format));
  ASSIGN_OR_RETURN(election->client_, Client::Make(options));
  ASSIGN_OR_RETURN(election->store_client_, Client::Make(options));
  election->space_ = std::make_unique<SpaceMonitor>(*election->client_);
  return election;
}

Election::Election(RecordStore::Format format) : format_(std::move(format)) {}

Election::~Election() { Resign(); }

absl::StatusOr<bool> Election::FindStore() {
  return etcd::FindStore(*client_, format_, {kRetryLimit});
}

absl::StatusOr<Election::View> Election::Poll(
    const std::string& candidate_info) {
  if (lease_ != nullptr && !lease_->Check().ok()) {
    if (leader_revision_ != 0) return lease_->Check();
    Resign();
  }
  if (lease_ == nullptr) RETURN_IF_ERROR(Register(candidate_info));
  if (leader_revision_ != 0) space_->Poll(WhileLeaseHolds(*lease_));
  ASSIGN_OR_RETURN(const View view, ReadView());
  if (view.leader.has_value() || leader_revision_ != 0) return view;
  RETURN_IF_ERROR(Campaign(candidate_info));
  return ReadView();
}

absl::Status Election::Register(const std::string& candidate_info) {
  RETURN_IF_ERROR(FindStore().status());
  ASSIGN_OR_RETURN(std::shared_ptr<Lease> lease,
                   Lease::Grant(*client_, {kRetryLimit}));
  pb::TxnRequest txn;
  *txn.add_success() = Put(client_->keys().coordinators + KeyPart(lease->id()),
                           candidate_info, lease->id());
  RETURN_IF_ERROR(
      client_->Call<pb::TxnResponse>(txn, WhileLeaseHolds(*lease)).status());
  lease_ = std::move(lease);
  return absl::OkStatus();
}

absl::StatusOr<Election::View> Election::ReadView() {
  const Keys& keys = client_->keys();
  pb::TxnRequest txn;
  *txn.add_success() = Read(keys.leader);
  *txn.add_success() = Read(keys.coordinators, EndOf(keys.coordinators));
  ASSIGN_OR_RETURN(const auto found, client_->Call<pb::TxnResponse>(
                                         txn, WhileLeaseHolds(*lease_)));
  if (found.responses_size() != txn.success_size()) {
    return absl::InternalError("etcd's answer is incomplete");
  }
  View view;
  int64_t own_revision = 0;
  for (const pb::KeyValue& leader : found.responses(0).response_range().kvs()) {
    view.leader = leader.value();
    if (leader.lease() == lease_->id()) own_revision = leader.create_revision();
  }
  for (const pb::KeyValue& entry : found.responses(1).response_range().kvs()) {
    if (entry.lease() != lease_->id()) view.others.push_back(entry.value());
  }
  if (leader_revision_ == 0) leader_revision_ = own_revision;
  if (leader_revision_ != own_revision) {
    lease_->End(absl::UnavailableError("its leader key has gone from etcd"));
  }
  return view;
}

absl::Status Election::Campaign(const std::string& candidate_info) {
  // The last leader may have upgraded or retired the store.
  if (absl::Status usable = FindStore().status(); !usable.ok()) {
    Resign();
    return usable;
  }
  pb::TxnRequest txn;
  *txn.add_compare() = CreatedAt(client_->keys().leader, 0);
  *txn.add_success() =
      Put(client_->keys().leader, candidate_info, lease_->id());
  return client_->Call<pb::TxnResponse>(txn, WhileLeaseHolds(*lease_)).status();
}

absl::Status Election::CheckLeading() const {
  if (leader_revision_ == 0) {
    return absl::FailedPreconditionError("it has not been elected");
  }
  return lease_->Check();
}

absl::StatusOr<std::unique_ptr<RecordStore>> Election::OpenStore() {
  RETURN_IF_ERROR(CheckLeading());
  return etcd::OpenStore(*store_client_, *space_, lease_, leader_revision_,
                         format_);
}

void Election::StepDown() {
  if (lease_ != nullptr) lease_->End(absl::UnavailableError("it has resigned"));
}

void Election::Resign() {
  if (lease_ == nullptr) return;
  StepDown();
  leader_revision_ = 0;
  pb::LeaseRevokeRequest request;
  request.set_id(std::exchange(lease_, nullptr)->id());
  // If this fails, the lease expires by itself.
  std::ignore =
      client_->Call<pb::LeaseRevokeResponse>(request, {kResignRetryLimit});
}

}  // namespace segue::etcd
