// Passes TCP connections on, and can be made to stop as a broken network does.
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
class Relay {
 public:
  enum class Hold { kNothing, kReplies, kEverything };

  // Listens on a free port of 127.0.0.1. `target` is HOST:PORT.
  static absl::StatusOr<std::unique_ptr<Relay>> Start(
      const std::string& target);
  ~Relay();

  int port() const { return port_; }

  // Neither end is told, and what is held arrives once it is let go.
  void Set(Hold hold);

 private:
  struct Link {
    File client;
    File server;
    std::atomic<int> open_ways = 2;
    std::jthread requests;
    std::jthread replies;
  };

  Relay() = default;

  void Accept();
  // Until either end closes. It waits while the hold is `held_from` or more.
  void Forward(const File& from, const File& to, Hold held_from);

  ListenAddress target_;
  File listener_;
  int port_ = 0;
  absl::Mutex mutex_;
  Hold hold_ ABSL_GUARDED_BY(mutex_) = Hold::kNothing;
  // Belongs to the acceptor while that runs.
  std::list<Link> links_;
  std::thread acceptor_;
};

}  // namespace segue
