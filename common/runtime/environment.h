// The seam at which a simulator replaces the operating system.
#pragma once

#include <cstdint>
#include <functional>
#include <utility>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace segue {

namespace rpc {
class Network;
}

// Stands in for the clocks, threads, random numbers, log and network of one
// process. A real server has none. While a thread has one, MonotonicNow(),
// WallNow(), RandomId() and the log use it, and each EventLoop, rpc::Channel
// and rpc::Server that is created keeps it for life.
class Environment {
 public:
  // Gives the calling thread an environment until it is destroyed.
  class Scope {
   public:
    explicit Scope(Environment& environment)
        : outer_(std::exchange(current_, &environment)) {}
    Scope(const Scope&) = delete;
    ~Scope() { current_ = outer_; }

   private:
    Environment* const outer_;
  };

  // Null outside a simulation.
  static Environment* Current() { return current_; }

  virtual ~Environment() = default;

  // Serves as both the monotonic clock and the wall clock.
  virtual absl::Time Now() const = 0;
  // Runs `work` at `when` or later, never inside this call, within a Scope.
  virtual void Schedule(absl::Time when, std::function<void()> work) = 0;
  virtual uint64_t RandomBits() = 0;
  // `fields` holds key=value pairs. `warning` is also set for errors.
  virtual void Log(bool warning, absl::string_view event,
                   absl::string_view fields) = 0;
  virtual rpc::Network& network() = 0;

 private:
  static constinit inline thread_local Environment* current_ = nullptr;
};

}  // namespace segue
