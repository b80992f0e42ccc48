#include "common/rpc/handshake_faults.h"

#include <thread>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/security/handshake_diagnosis.h"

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
  if (const auto waiting = waiting_.lock()) {
    waiting->emplace_back(status, std::move(done));
    return;
  }
  auto waiting = std::make_shared<Waiting>();
  waiting->emplace_back(status, std::move(done));
  waiting_ = waiting;
  std::thread([self = shared_from_this(),
               waiting = std::move(waiting)]() mutable {
    std::string cause =
        security::DiagnoseHandshake(self->address_, self->caller_);
    const EventLoop::Mailbox mailbox = self->mailbox_;
    mailbox([self = std::move(self), waiting = std::move(waiting), cause] {
      self->Learn(cause, *waiting);
    });
  }).detach();
}

void HandshakeFaults::Learn(std::string cause, const Waiting& waiting) {
  cause_ = std::move(cause);
  fresh_until_ = MonotonicNow() + kDiagnosisHolds;
  waiting_.reset();
  for (const auto& [status, done] : waiting) done(Improve(status));
}

absl::Status HandshakeFaults::Improve(const absl::Status& status) const {
  if (cause_.empty()) return status;
  return absl::UnavailableError(absl::StrCat(address_, ": ", cause_));
}

}  // namespace segue::rpc
