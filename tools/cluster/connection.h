// How a command reaches a cluster.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/rpc/channel.h"
#include "common/runtime/event_loop.h"
#include "segue/v1/coordinator.pb.h"
#include "tools/cli/framework/command.h"

namespace segue {

// Safe to use from several threads, but not from its own loop.
class Connection {
 public:
  // `dir` is empty unless the cluster is a local one.
  Connection(std::string coordinator, std::string dir)
      : coordinator_(loop_, std::move(coordinator)), dir_(std::move(dir)) {}
  ~Connection() { loop_.Stop(); }

  // Calls the coordinator.
  template <typename Response, typename Request>
  absl::StatusOr<Response> Call(const Request& request,
                                absl::Duration timeout = absl::Seconds(20)) {
    absl::StatusOr<Response> response;
    const absl::Status status = CallLeader(Request::descriptor()->name(), [&] {
      response = coordinator_.CallAndWait<Response>(request, timeout);
      return response.status();
    });
    if (status.ok()) return response;
    return Explain(status);
  }
  // Says what to do about a coordinator that cannot be reached.
  absl::Status Explain(const absl::Status& status) const;

  absl::StatusOr<v1::GetStatusResponse> Status();
  absl::StatusOr<v1::Clip> FindClip(const std::string& name);
  absl::Status RemoveClip(const std::string& name);
  // The network nodes that are up. It waits a little for there to be one.
  absl::StatusOr<std::vector<v1::HeartbeatRequest>> NetworkNodes();

  const std::string& dir() const { return dir_; }
  // The two below belong to this loop.
  EventLoop& loop() { return loop_; }
  rpc::Channel& coordinator() { return coordinator_; }
  rpc::Channels& nodes() { return nodes_; }

 private:
  // Runs `call` once a leader answers, and again where that is safe.
  absl::Status CallLeader(const std::string& request_name,
                          const std::function<absl::Status()>& call);

  EventLoop loop_;
  rpc::Channel coordinator_;
  rpc::Channels nodes_{loop_};
  const std::string dir_;
};

std::vector<std::string> AddressesOf(
    const std::vector<v1::HeartbeatRequest>& nodes);

// A command that works on a running cluster, named by --dir or --coordinator.
class ClusterCommand : public Command {
 public:
  Description Describe() final;
  absl::Status Run() final;

 protected:
  virtual Description DescribeOwn() = 0;
  // Checks the flags, before anything is contacted.
  virtual absl::Status Prepare() { return absl::OkStatus(); }
  // Interrupts are being caught.
  virtual absl::Status RunOn(Connection& cluster) = 0;

  // Empty unless the cluster is a local one.
  const std::string& dir() const { return dir_; }
  // In place of both, when no cluster is named. By default, wrong usage.
  virtual absl::Status RunAlone();

 private:
  std::string dir_;
  std::string coordinator_;
  std::string credentials_;
};

}  // namespace segue
