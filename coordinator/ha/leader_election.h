// Makes a coordinator the leader or a standby, as etcd's elections decide.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "absl/synchronization/notification.h"
#include "common/rpc/server.h"
#include "common/runtime/event_loop.h"
#include "coordinator/ha/etcd/election.h"
#include "segue/v1/coordinator.pb.h"

namespace segue {

// The services that a coordinator runs while it leads. Destroying it stops
// them.
class ElectedLeader {
 public:
  virtual ~ElectedLeader() = default;

  // Starts serving on HOST:PORT, and returns that address with the real port in
  // place of 0. Must be called only once.
  virtual absl::StatusOr<std::string> Listen(const std::string& address) = 0;
  // Sets the other coordinators that the cluster's status lists.
  virtual void SetStandbys(std::vector<v1::CoordinatorInfo> standbys) = 0;
  // The fencing token that this leader's requests to nodes carry.
  virtual uint64_t epoch() const = 0;
};

// The leader and the standby take turns at one port. A change of role therefore
// ends every call in progress, and callers look for the leader afresh.
class LeaderElection {
 public:
  struct Options {
    std::string name;
    // The HOST:PORT to listen on, and the one to give to others if it differs.
    std::string listen;
    std::string advertise;
    etcd::Options etcd;
  };
  using LoadLeader =
      std::function<absl::StatusOr<std::unique_ptr<ElectedLeader>>(
          std::unique_ptr<RecordStore>)>;

  // Listens as a standby, and takes the lead at once if nobody has it. It waits
  // out an etcd that is down, but fails on a catalog that it cannot use.
  static absl::StatusOr<std::unique_ptr<LeaderElection>> Start(
      const Options& options, LoadLeader load_leader);
  // Stops serving, and then resigns.
  ~LeaderElection();

  // The address that this coordinator gives to others.
  const std::string& address() const { return self_.address(); }

 private:
  explicit LeaderElection(LoadLeader load_leader)
      : load_leader_(std::move(load_leader)) {}

  void Run();
  absl::Status Step();
  absl::Status StandBy();
  absl::Status TakeOver();
  void SetReason(const std::string& reason, bool is_error);

  const LoadLeader load_leader_;
  v1::CoordinatorInfo self_;
  std::string listen_;
  absl::Mutex mutex_;
  // What the standby tells callers.
  std::string reason_ ABSL_GUARDED_BY(mutex_) = "it is starting";
  EventLoop refusals_;
  std::unique_ptr<etcd::Election> election_;
  // At most one of these is set. They use the same port.
  std::unique_ptr<rpc::Server> standby_;
  std::unique_ptr<ElectedLeader> leader_;
  absl::Notification stopping_;
  std::thread thread_;
};

}  // namespace segue
