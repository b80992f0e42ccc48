// A TCP proxy that can hold traffic back, to imitate a network partition.
#pragma once

#include <atomic>
#include <list>
#include <memory>
#include <string>
#include <thread>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "common/runtime/file.h"
#include "common/runtime/listen_address.h"

namespace segue {

// Safe to use from several threads. It has two threads for each connection.
class TcpRelay {
 public:
  enum class Hold { kNothing, kReplies, kEverything };

  // Listens on a free port of 127.0.0.1. `target` is HOST:PORT.
  static absl::StatusOr<std::unique_ptr<TcpRelay>> Start(
      const std::string& target);
  ~TcpRelay();

  int port() const { return port_; }

  // Neither end sees an error. Held bytes are delivered when the hold is
  // lifted.
  void Set(Hold hold);

 private:
  struct Link {
    File client;
    File server;
    std::atomic<int> open_ways = 2;
    std::jthread requests;
    std::jthread replies;
  };

  TcpRelay() = default;

  void Accept();
  // Copies bytes until either end closes. It waits while the hold is
  // `held_from` or more.
  void Forward(const File& from, const File& to, Hold held_from);

  ListenAddress target_;
  File listener_;
  int port_ = 0;
  absl::Mutex mutex_;
  Hold hold_ ABSL_GUARDED_BY(mutex_) = Hold::kNothing;
  // Only the acceptor thread uses this while that thread runs.
  std::list<Link> links_;
  std::thread acceptor_;
};

}  // namespace segue
