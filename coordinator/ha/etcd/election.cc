#include "coordinator/ha/etcd/election.h"

#include <tuple>
#include <utility>

#include "common/runtime/status.h"
#include "coordinator/ha/etcd/client.h"
#include "coordinator/ha/etcd/lease.h"
#include "coordinator/ha/etcd/store.h"

namespace segue::etcd {
namespace {

constexpr absl::Duration kPatience = absl::Seconds(3);
constexpr absl::Duration kResignPatience = absl::Milliseconds(800);

Patience While(const Lease& lease) {
  return {kPatience, [&lease] { return lease.Check().ok(); }};
}

}  // namespace

absl::StatusOr<std::unique_ptr<Election>> Election::Make(
    const Options& options, const RecordStore::Format& format) {
  std::unique_ptr<Election> election(new Election(format));
  ASSIGN_OR_RETURN(election->client_, Client::Make(options));
  ASSIGN_OR_RETURN(election->store_client_, Client::Make(options));
  return election;
}

Election::Election(RecordStore::Format format) : format_(std::move(format)) {}

Election::~Election() { Resign(); }

absl::StatusOr<bool> Election::FindStore() {
  return etcd::FindStore(*client_, format_, {kPatience});
}

absl::StatusOr<Election::View> Election::Poll(const std::string& introduction) {
  if (lease_ != nullptr && !lease_->Check().ok()) {
    if (leader_revision_ != 0) return lease_->Check();
    Resign();
  }
  if (lease_ == nullptr) RETURN_IF_ERROR(Enter(introduction));
  ASSIGN_OR_RETURN(const View view, Look());
  if (view.leader.has_value() || leader_revision_ != 0) return view;
  RETURN_IF_ERROR(Campaign(introduction));
  return Look();
}

absl::Status Election::Enter(const std::string& introduction) {
  RETURN_IF_ERROR(FindStore().status());
  ASSIGN_OR_RETURN(std::shared_ptr<Lease> lease,
                   Lease::Grant(*client_, {kPatience}));
  pb::TxnRequest txn;
  *txn.add_success() = Put(client_->keys().coordinators + KeyPart(lease->id()),
                           introduction, lease->id());
  RETURN_IF_ERROR(client_->Call<pb::TxnResponse>(txn, While(*lease)).status());
  lease_ = std::move(lease);
  return absl::OkStatus();
}

absl::StatusOr<Election::View> Election::Look() {
  const Keys& keys = client_->keys();
  pb::TxnRequest txn;
  *txn.add_success() = Read(keys.leader);
  *txn.add_success() = Read(keys.coordinators, EndOf(keys.coordinators));
  ASSIGN_OR_RETURN(const auto found,
                   client_->Call<pb::TxnResponse>(txn, While(*lease_)));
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
  Compact(found.header().revision());
  return view;
}

absl::Status Election::Campaign(const std::string& introduction) {
  // The last leader may have upgraded or retired the store.
  if (absl::Status usable = FindStore().status(); !usable.ok()) {
    Resign();
    return usable;
  }
  pb::TxnRequest txn;
  *txn.add_compare() = CreatedAt(client_->keys().leader, 0);
  *txn.add_success() = Put(client_->keys().leader, introduction, lease_->id());
  return client_->Call<pb::TxnResponse>(txn, While(*lease_)).status();
}

// By default etcd keeps every revision, until it is full and refuses writes.
void Election::Compact(int64_t revision) {
  const absl::Duration history = client_->options().history;
  if (history == absl::ZeroDuration() || MonotonicNow() < noted_at_ + history) {
    return;
  }
  noted_at_ = MonotonicNow();
  pb::CompactionRequest request;
  request.set_revision(std::exchange(noted_revision_, revision));
  if (request.revision() == 0 || !CheckLeading().ok()) return;
  // It fails if somebody has compacted further, and is tried again in any case.
  std::ignore = client_->Call<pb::CompactionResponse>(request, While(*lease_));
}

absl::Status Election::CheckLeading() const {
  if (leader_revision_ == 0) {
    return absl::FailedPreconditionError("it has not been elected");
  }
  return lease_->Check();
}

absl::StatusOr<std::unique_ptr<RecordStore>> Election::OpenStore() {
  RETURN_IF_ERROR(CheckLeading());
  return etcd::OpenStore(*store_client_, lease_, leader_revision_, format_);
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
  // Failing that, it runs out.
  std::ignore =
      client_->Call<pb::LeaseRevokeResponse>(request, {kResignPatience});
}

}  // namespace segue::etcd
