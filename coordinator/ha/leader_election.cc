#include "coordinator/ha/leader_election.h"

#include <map>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/model/leadership.h"
#include "common/runtime/advertise.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "coordinator/catalog/catalog.h"
#include "coordinator/ha/etcd/client.h"
#include "google/protobuf/descriptor.h"
#include "segue/v1/admin.pb.h"
#include "segue/v1/schedule.pb.h"
#include "segue/v1/story.pb.h"
#include "segue/v1/story_stats.pb.h"

namespace segue {
namespace {

constexpr absl::Duration kPollPeriod = absl::Milliseconds(100);
// A coordinator that failed to take over leaves the others time to try.
constexpr absl::Duration kPauseAfterFailure = absl::Seconds(2);

v1::CoordinatorInfo ParseCandidate(const std::string& candidate_info) {
  return ParseRecord<v1::CoordinatorInfo>(candidate_info)
      .value_or(v1::CoordinatorInfo());
}

// A coordinator that was killed and restarted is listed twice until its old
// lease runs out, so duplicates are dropped.
std::vector<v1::CoordinatorInfo> Standbys(const etcd::Election::View& view) {
  std::map<std::string, v1::CoordinatorInfo> distinct;
  for (const std::string& other : view.others) {
    if (other != view.leader) distinct[other] = ParseCandidate(other);
  }
  std::vector<v1::CoordinatorInfo> standbys;
  standbys.reserve(distinct.size());
  for (const auto& [candidate_info, info] : distinct) standbys.push_back(info);
  return standbys;
}

}  // namespace

absl::StatusOr<std::unique_ptr<LeaderElection>> LeaderElection::Start(
    const Options& options, LoadLeader load_leader) {
  std::unique_ptr<LeaderElection> made(
      new LeaderElection(std::move(load_leader)));
  ASSIGN_OR_RETURN(made->election_,
                   etcd::Election::Make(options.etcd, CatalogFormat()));
  made->self_.set_name(options.name);
  made->listen_ = options.listen;
  RETURN_IF_ERROR(made->StandBy());
  ASSIGN_OR_RETURN(*made->self_.mutable_address(),
                   AdvertisedAddress(made->listen_, options.advertise));
  if (absl::Status first = made->Step(); !first.ok()) {
    if (!absl::IsUnavailable(first) && !etcd::IsFull(first)) return first;
    made->SetReason(std::string(first.message()), true);
  }
  made->thread_ = std::thread(&LeaderElection::Run, made.get());
  return made;
}

LeaderElection::~LeaderElection() {
  stopping_.Notify();
  if (thread_.joinable()) thread_.join();
  if (election_ != nullptr) election_->StepDown();
  leader_ = nullptr;
  standby_ = nullptr;
  election_ = nullptr;
}

void LeaderElection::Run() {
  for (absl::Duration rest = kPollPeriod;
       !stopping_.WaitForNotificationWithTimeout(rest);) {
    const absl::Status status = Step();
    if (!status.ok()) SetReason(std::string(status.message()), true);
    const bool transient = status.ok() || absl::IsUnavailable(status);
    rest = transient || leader_ != nullptr ? kPollPeriod : kPauseAfterFailure;
  }
}

absl::Status LeaderElection::Step() {
  if (leader_ == nullptr) RETURN_IF_ERROR(StandBy());
  const absl::StatusOr<etcd::Election::View> view =
      election_->Poll(self_.SerializeAsString());
  const absl::Status leading = election_->CheckLeading();
  if (leading.ok() && leader_ == nullptr) {
    if (absl::Status taken = TakeOver(); !taken.ok()) {
      election_->Resign();
      return taken;
    }
  }
  if (leading.ok()) {
    if (view.ok()) leader_->SetStandbys(Standbys(*view));
    return view.status();
  }
  if (leader_ != nullptr) {
    SetReason(absl::StrCat("it has stopped leading: ", leading.message()),
              true);
    leader_ = nullptr;
    absl::Status standing_by = StandBy();
    election_->Resign();
    return standing_by;
  }
  // It was elected, but lost the lead before it could take over.
  if (!absl::IsFailedPrecondition(leading)) election_->Resign();
  RETURN_IF_ERROR(view.status());
  if (!view->leader.has_value() || view->leader == self_.SerializeAsString()) {
    SetReason("a leader is being elected", false);
  } else {
    const v1::CoordinatorInfo leader = ParseCandidate(*view->leader);
    SetReason(
        absl::StrCat("the leader is ", leader.name(), " at ", leader.address()),
        false);
  }
  return absl::OkStatus();
}

absl::Status LeaderElection::StandBy() {
  if (standby_ != nullptr) return absl::OkStatus();
  auto server = std::make_unique<rpc::Server>();
  for (const google::protobuf::Descriptor* message :
       {v1::GetStatusRequest::descriptor(), v1::ScheduleRequest::descriptor(),
        v1::BackupRequest::descriptor(), v1::GetStoryRequest::descriptor(),
        v1::GetStoryStatsRequest::descriptor()}) {
    server->Refuse(*message->file()->service(0), refusals_, [this] {
      absl::MutexLock lock(&mutex_);
      return StandbyRefusal(self_.name(), reason_);
    });
  }
  ASSIGN_OR_RETURN(listen_, server->Start(listen_));
  standby_ = std::move(server);
  return absl::OkStatus();
}

absl::Status LeaderElection::TakeOver() {
  SetReason("it has been elected, and is reading the catalog", false);
  ASSIGN_OR_RETURN(std::unique_ptr<RecordStore> store, election_->OpenStore());
  ASSIGN_OR_RETURN(std::unique_ptr<ElectedLeader> leader,
                   load_leader_(std::move(store)));
  RETURN_IF_ERROR(election_->CheckLeading());
  standby_ = nullptr;
  RETURN_IF_ERROR(leader->Listen(listen_).status());
  LogInfo("leading", {{"epoch", leader->epoch()}});
  leader_ = std::move(leader);
  return absl::OkStatus();
}

void LeaderElection::SetReason(const std::string& reason, bool is_error) {
  absl::MutexLock lock(&mutex_);
  if (std::exchange(reason_, reason) == reason) return;
  if (is_error) return LogWarning("cannot lead", {{"cause", reason}});
  LogInfo("standing by", {{"state", reason}});
}

}  // namespace segue
