#include "common/rpc/handshake_faults.h"

#include <thread>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/security/diagnosis.h"

namespace segue::rpc {
namespace {

constexpr absl::Duration kDiagnosisHolds = absl::Seconds(3);

// A dead or cut-off peer fails in other words, and its calls must not wait.
bool MayBeHandshake(const absl::Status& status) {
  if (!absl::IsUnavailable(status) ||
      !absl::StrContains(status.message(), "failed to connect to all")) {
    return false;
  }
  for (const char* sign : {"andshake", "Peer name", "Socket closed",
                           "Connection reset", "Broken pipe"}) {
    if (absl::StrContains(status.message(), sign)) return true;
  }
  return false;
}

}  // namespace

void HandshakeFaults::Explain(const absl::Status& status, Done done) {
  if (!MayBeHandshake(status)) return done(status);
  if (MonotonicNow() < fresh_until_) return done(Improve(status));
  waiting_.emplace_back(status, std::move(done));
  if (waiting_.size() > 1) return;
  std::thread([self = shared_from_this()]() mutable {
    std::string cause =
        security::DiagnoseHandshake(self->address_, self->caller_);
    const EventLoop::Mailbox mailbox = self->mailbox_;
    mailbox([self = std::move(self), cause] { self->Learn(cause); });
  }).detach();
}

void HandshakeFaults::Learn(std::string cause) {
  cause_ = std::move(cause);
  fresh_until_ = MonotonicNow() + kDiagnosisHolds;
  for (const auto& [status, done] : std::exchange(waiting_, {})) {
    done(Improve(status));
  }
}

absl::Status HandshakeFaults::Improve(const absl::Status& status) const {
  if (cause_.empty()) return status;
  return absl::UnavailableError(absl::StrCat(address_, ": ", cause_));
}

}  // namespace segue::rpc
