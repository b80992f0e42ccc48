// Puts the cause into the errors of calls to a peer whose handshake fails.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "common/runtime/event_loop.h"
#include "common/security/caller.h"

namespace segue::rpc {

// For one peer, on one loop. Own it with a shared_ptr.
class HandshakeFaults : public std::enable_shared_from_this<HandshakeFaults> {
 public:
  using Done = std::function<void(const absl::Status&)>;

  HandshakeFaults(EventLoop::Mailbox mailbox, std::string address,
                  security::Caller caller)
      : mailbox_(std::move(mailbox)),
        address_(std::move(address)),
        caller_(std::move(caller)) {}

  // Calls `done` with the status, or a better one. It does so at once, unless
  // the peer takes connections and then fails them: such calls wait for a
  // diagnosis, which holds for a few seconds.
  void Explain(const absl::Status& status, Done done);

 private:
  using Waiting = std::vector<std::pair<absl::Status, Done>>;

  void Learn(std::string cause, const Waiting& waiting);
  absl::Status Improve(const absl::Status& status) const;

  const EventLoop::Mailbox mailbox_;
  const std::string address_;
  const security::Caller caller_;
  std::string cause_;
  absl::Time fresh_until_ = absl::InfinitePast();
  // The diagnosis owns them, since they own this and its loop may stop.
  std::weak_ptr<Waiting> waiting_;
};

}  // namespace segue::rpc
