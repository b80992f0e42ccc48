#include "tools/bench/faults/leader_fault.h"

#include <algorithm>
#include <atomic>
#include <csignal>
#include <deque>
#include <iostream>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/viewer.h"
#include "common/runtime/status.h"
#include "coordinator/ha/etcd/options.h"
#include "tools/cluster/launcher.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

// The time that the old leader gets, once it is back, to make an illegal write.
constexpr absl::Duration kOldLeaderWindow = absl::Seconds(2);
constexpr absl::Duration kLimit = absl::Seconds(30);
constexpr absl::Duration kBetweenTries = absl::Milliseconds(100);

absl::Status SleepUntil(absl::Time time) {
  return WaitUntil([time] { return MonotonicNow() >= time; });
}

// Opens the clip again and again, until one of its streams starts.
absl::Status StartStream(const std::string& node, const std::string& clip) {
  client::Cluster cluster({node});
  std::atomic<bool> started = false;
  std::deque<client::Viewer> viewers;
  absl::Time next_try = absl::InfinitePast();
  return WaitUntil(
      [&] {
        if (started || MonotonicNow() < next_try) return started.load();
        next_try = MonotonicNow() + kBetweenTries;
        viewers
            .emplace_back(
                cluster,
                client::Viewer::Options{
                    .format = v1::WatchRequest::FORMAT_BLOCKS,
                    .bypass_cache = true},
                client::Viewer::Listener{
                    .on_start = [&](const auto&, bool) { started = true; }})
            .Open(client::At(clip, absl::ZeroDuration()));
        return false;
      },
      kLimit, absl::Milliseconds(5));
}

}  // namespace

absl::StatusOr<std::unique_ptr<LeaderFault>> LeaderFault::Prepare(
    Connection& cluster, const std::string& name) {
  std::unique_ptr<LeaderFault> fault(new LeaderFault(cluster, name));
  ASSIGN_OR_RETURN(fault->local_, LocalCluster::Read(cluster.dir()));
  ASSIGN_OR_RETURN(const v1::GetStatusResponse status, cluster.Status());
  if (status.store() != "etcd" ||
      (status.standbys().empty() && name != "cut-off-etcd")) {
    return absl::FailedPreconditionError(absl::StrCat(
        "--fault ", name,
        " needs a cluster from `segue up --coordinators 2 --etcd URL`"));
  }
  if (name.starts_with("cut-off")) RETURN_IF_ERROR(fault->InsertRelays());
  return fault;
}

LeaderFault::~LeaderFault() {
  if (outcome_.valid()) outcome_.wait();
  audit_ = nullptr;
  if (relays_.empty()) return;
  ForgetInterrupt();
  if (const absl::Status direct = RelaunchCluster(cluster_.dir(), {});
      !direct.ok()) {
    std::cerr << "Run `segue up` to reconnect the coordinators to etcd: "
              << direct.message() << "\n";
  }
}

absl::Status LeaderFault::InsertRelays() {
  ASSIGN_OR_RETURN(const etcd::Options etcd,
                   etcd::ParseOptions(local_.settings));
  for (const std::string& endpoint : etcd.endpoints) {
    if (!etcd.tls || endpoint.starts_with("127.0.0.1:") ||
        endpoint.starts_with("localhost:")) {
      continue;
    }
    return absl::FailedPreconditionError(absl::StrCat(
        "--fault ", name_, " relays through loopback, so over TLS it needs an ",
        "etcd at 127.0.0.1 or localhost"));
  }
  LaunchOptions options;
  for (const LocalNode* node : local_.WithRole(kCoordinatorRole)) {
    std::vector<std::string> urls;
    for (const std::string& endpoint : etcd.endpoints) {
      ASSIGN_OR_RETURN(std::unique_ptr<TcpRelay> relay,
                       TcpRelay::Start(endpoint));
      urls.push_back(absl::StrCat(
          etcd.tls ? "https://" : "http://",
          endpoint.starts_with("localhost:") ? "localhost:" : "127.0.0.1:",
          relay->port()));
      relays_[node->name].push_back(std::move(relay));
    }
    options.etcd_of[node->name] = absl::StrJoin(urls, ",");
  }
  return RelaunchCluster(cluster_.dir(), options);
}

void LeaderFault::Hold(TcpRelay::Hold hold) {
  for (const auto& [coordinator, relays] : relays_) {
    if (coordinator != leader_.name && name_ != "cut-off-etcd") continue;
    for (const std::unique_ptr<TcpRelay>& relay : relays) relay->Set(hold);
  }
}

absl::StatusOr<std::string> LeaderFault::Begin(absl::Duration lasting) {
  ASSIGN_OR_RETURN(local_, LocalCluster::Read(cluster_.dir()));
  ASSIGN_OR_RETURN(const etcd::Options etcd,
                   etcd::ParseOptions(local_.settings));
  lasting_ = std::max(lasting, etcd.lease + absl::Seconds(1));
  ASSIGN_OR_RETURN(const v1::GetStatusResponse status, cluster_.Status());
  epoch_ = status.epoch();
  std::vector<std::string> addresses;
  for (const LocalNode* node : local_.WithRole(kCoordinatorRole)) {
    addresses.push_back(node->address);
    if (node->name == status.leader()) leader_ = *node;
  }
  if (leader_.name.empty()) {
    return absl::FailedPreconditionError(
        absl::StrCat(status.leader(), " leads, and `up` did not start it"));
  }
  audit_ = std::make_unique<WriteAudit>(cluster_, addresses, leader_.address,
                                        epoch_);
  // Let the writes begin, so that the fault comes in the middle of them.
  RETURN_IF_ERROR(SleepUntil(MonotonicNow() + absl::Seconds(1)));
  RETURN_IF_ERROR(
      Annotate(WaitUntil([this] { return !audit_->AnyClip().empty(); }, kLimit),
               "waiting for a first write"));
  const absl::Time injected = MonotonicNow();
  if (name_ == "kill-leader") leader_.process.Signal(SIGKILL);
  if (name_ == "freeze-leader") leader_.process.Signal(SIGSTOP);
  Hold(TcpRelay::Hold::kEverything);
  outcome_ =
      std::async(std::launch::async, &LeaderFault::Follow, this, injected);
  return name_ == "cut-off-etcd" ? "from every coordinator" : leader_.name;
}

absl::Status LeaderFault::Undo() {
  leader_.process.Signal(SIGCONT);
  Hold(TcpRelay::Hold::kNothing);
  if (name_ != "kill-leader") return absl::OkStatus();
  return RelaunchCluster(cluster_.dir(), {});
}

absl::StatusOr<Failover> LeaderFault::Follow(absl::Time injected) {
  Failover failover;
  const auto measure = [&](absl::Time from) {
    absl::Status admitted = AwaitAdmission();
    failover.admitting_after = MonotonicNow() - from;
    return Annotate(admitted, "waiting for a new leader to admit a stream");
  };
  const bool etcd_is_away = name_ == "cut-off-etcd";
  absl::Status status = etcd_is_away ? absl::OkStatus() : measure(injected);
  status.Update(SleepUntil(injected + lasting_));
  status.Update(Undo());
  RETURN_IF_ERROR(status);
  if (etcd_is_away) RETURN_IF_ERROR(measure(MonotonicNow()));
  RETURN_IF_ERROR(SleepUntil(MonotonicNow() + kOldLeaderWindow));
  ASSIGN_OR_RETURN(failover.writes, audit_->Finish());
  return failover;
}

absl::Status LeaderFault::AwaitAdmission() {
  // Until it is deposed, a leader that is cut off still admits streams.
  std::deque<Connection> candidates;
  for (const LocalNode* node : local_.WithRole(kCoordinatorRole)) {
    if (node->name != leader_.name || name_ == "cut-off-etcd") {
      candidates.emplace_back(node->address, "");
    }
  }
  Connection* successor = nullptr;
  RETURN_IF_ERROR(WaitUntil(
      [&] {
        for (Connection& candidate : candidates) {
          const absl::StatusOr<v1::GetStatusResponse> status =
              candidate.Status();
          if (status.ok() && status->epoch() > epoch_) successor = &candidate;
        }
        return successor != nullptr;
      },
      kLimit));
  RETURN_IF_ERROR(audit_->OnTakeover(*successor));
  std::vector<std::future<absl::Status>> streams;
  for (const LocalNode* node : local_.WithRole(kNetworkRole)) {
    streams.push_back(std::async(std::launch::async, StartStream, node->address,
                                 audit_->AnyClip()));
  }
  for (std::future<absl::Status>& stream : streams) {
    RETURN_IF_ERROR(stream.get());
  }
  return absl::OkStatus();
}

}  // namespace segue
