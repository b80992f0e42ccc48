// Keeps a running server's credentials up to date with its folder, and saves
// the revocations that the server learns of.
#pragma once

#include <functional>
#include <string>

#include "absl/status/status.h"
#include "common/runtime/event_loop.h"
#include "common/runtime/log_dedup.h"
#include "common/security/authorizer.h"

namespace segue {

// Works on its own thread until it is destroyed. While the folder is incomplete
// or faulty, the server keeps the credentials that it has.
class CredentialsWatcher {
 public:
  // Decides whether the server can work with these credentials.
  using Check = std::function<absl::Status(const security::Credentials&)>;

  // `authorizer` must be secured. Revocations are saved in `state_folder`.
  CredentialsWatcher(security::Authorizer& authorizer,
                     const std::string& state_folder, Check check);
  ~CredentialsWatcher() { loop_.Stop(); }

 private:
  void Poll();
  absl::Status Reload();

  security::Authorizer& authorizer_;
  const std::string folder_;
  const Check check_;
  security::Authorizer::Subscription saver_;
  // The state of the folder's files at the last poll, and when last loaded.
  std::string seen_;
  std::string loaded_;
  LogDedup faults_;
  EventLoop loop_;
  Timer timer_{loop_};
};

}  // namespace segue
