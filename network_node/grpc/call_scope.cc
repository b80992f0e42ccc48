#include "network_node/grpc/stream_authorizer.h"

#include "common/runtime/status.h"
#include "common/security/authorizer.h"

namespace segue {
namespace {

using security::AccessScope;

constexpr size_t kMaxUnchecked = 128;
constexpr size_t kMaxLinks = 100;

const v1::Cue* CueIn(const v1::WatchRequest& request) {
  if (request.has_open()) return &request.open().cue();
  if (request.has_jump()) return &request.jump();
  return request.has_queue() ? &request.queue() : nullptr;
}

}  // namespace

void StreamAuthorizer::Check(const v1::WatchRequest& request) {
  const Verdict verdict = verdict_;
  if (scope_.everything_until == absl::InfiniteFuture()) {
    return verdict(request, absl::OkStatus());
  }
  if (unchecked_.size() == kMaxUnchecked) {
    return verdict(request, absl::ResourceExhaustedError(
                                "too many requests wait for a link's story"));
  }
  unchecked_.push_back(request);
  if (unchecked_.size() == 1) CheckNext();
}

void StreamAuthorizer::CheckNext() {
  if (unchecked_.empty()) return;
  const v1::WatchRequest& request = unchecked_.front();
  const v1::Cue* cue = CueIn(request);
  // A pause, or its end, plays nothing new.
  if (cue == nullptr && !request.has_speed()) return Conclude(absl::OkStatus());
  if (cue != nullptr && !cue->link().empty()) {
    if (const absl::Status added = AddLink(cue->link()); !added.ok()) {
      return Conclude(added);
    }
  }
  if (request.has_open() && playing_.empty()) playing_ = cue->clip();
  stories_.Fill(
      scope_, lifetime_.Guard([this, clip = cue ? cue->clip() : playing_](
                                  const absl::StatusOr<AccessScope>& filled) {
        Conclude(filled.ok() ? filled->CheckClip(clip) : filled.status());
      }));
}

absl::Status StreamAuthorizer::AddLink(const std::string& text) {
  ASSIGN_OR_RETURN(
      const AccessScope further,
      security::ProcessAuthorizer().AuthorizeViewer({.links = {text}}));
  const security::SignedToken& token = further.links.front().token;
  for (AccessScope::Link& held : scope_.links) {
    if (held.token.kind == token.kind && held.token.name == token.name) {
      held.token.expires = std::max(held.token.expires, token.expires);
      return absl::OkStatus();
    }
  }
  // The first is the call's own.
  if (scope_.links.size() == kMaxLinks) {
    scope_.links.erase(scope_.links.begin() + 1);
  }
  scope_.links.push_back({token});
  return absl::OkStatus();
}

void StreamAuthorizer::Conclude(const absl::Status& allowed) {
  const v1::WatchRequest request = std::move(unchecked_.front());
  unchecked_.pop_front();
  auto go_on = lifetime_.Guard([this] { CheckNext(); });
  const Verdict verdict = verdict_;
  verdict(request, allowed);
  go_on();
}

}  // namespace segue
