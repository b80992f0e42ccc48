// The seam at which a simulator replaces gRPC; see
// common/runtime/environment.h.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "common/rpc/stream.h"
#include "common/runtime/event_loop.h"

namespace segue::rpc {

// Carries calls between the channels and servers of one process, without TLS or
// access rules.
class Network {
 public:
  struct Method {
    EventLoop* loop = nullptr;
    // Runs on `loop` with the server's end of each new call.
    std::function<void(const std::shared_ptr<RawCall>&)> accept;
  };
  // By path, such as "/segue.v1.Storage/Read".
  using Methods = std::map<std::string, Method>;

  virtual ~Network() = default;

  virtual absl::Status Listen(const std::string& address, Methods methods) = 0;
  // Breaks the calls in progress. No handler of theirs runs afterwards.
  virtual void StopListening(const std::string& address) = 0;

  // Returns the client's end of a new call, which belongs to `loop`. Unless the
  // call is abandoned, `on_end` runs just before the handler of that name.
  virtual std::shared_ptr<RawCall> Connect(
      EventLoop& loop, const std::string& address, const std::string& path,
      absl::Duration timeout,
      std::function<void(const absl::Status&)> on_end) = 0;
};

}  // namespace segue::rpc
