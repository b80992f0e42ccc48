// Carries RPCs between simulated processes, in virtual time.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "common/rpc/network.h"
#include "tools/sim/faults/world.h"

namespace segue::faults {

// Every message takes the same time, and none is lost.
class SimulatedNetwork final : public rpc::Network {
 public:
  // Sees a message just before its receiver does, and may change it.
  using Interceptor = std::function<void(bool is_request, absl::Cord& message)>;

  explicit SimulatedNetwork(World& world) : world_(world) {}

  void Intercept(const std::string& path, Interceptor interceptor) {
    interceptors_[path] = std::move(interceptor);
  }

  absl::Status Listen(const std::string& address, Methods methods) override;
  void StopListening(const std::string& address) override;
  std::shared_ptr<rpc::RawCall> Connect(
      EventLoop& loop, const std::string& address, const std::string& path,
      absl::Duration timeout,
      std::function<void(const absl::Status&)> on_end) override;

 private:
  struct CallEnd;
  struct Listener {
    Methods methods;
    std::vector<std::weak_ptr<CallEnd>> calls;
  };

  World& world_;
  std::map<std::string, Listener> listeners_;
  std::map<std::string, Interceptor> interceptors_;
};

}  // namespace segue::faults
