// Steps that the tests of the servers' stores share.
#pragma once

#include <string>

#include "common/rpc/channel.h"
#include "common/runtime/event_loop.h"
#include "tests/cluster/failure_steps.h"

namespace segue {

template <typename Response, typename Request>
absl::StatusOr<Response> CallAt(const std::string& address,
                                const Request& request) {
  EventLoop loop;
  rpc::Channel channel(loop, address);
  auto response = channel.CallAndWait<Response>(request, absl::Minutes(5));
  loop.Stop();
  return response;
}

inline std::string DirOf(const TestCluster& cluster, const std::string& node) {
  return cluster.Node(node)["dir"];
}

}  // namespace segue
