#include "common/rpc/peer.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/support/channel_arguments.h>

#include <functional>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/rpc/access.h"
#include "common/rpc/tls.h"
#include "common/rpc/transport.h"
#include "common/runtime/status.h"

namespace segue::rpc {
namespace {

constexpr absl::Duration kSparePeriod = absl::Seconds(1);

grpc::ChannelArguments Arguments(bool external) {
  grpc::ChannelArguments arguments;
  for (const auto& [name, value] : TransportSettings()) {
    // Other servers hang up on pings that come as often as Segue's.
    const bool slower =
        external && name == absl::string_view(GRPC_ARG_KEEPALIVE_TIME_MS);
    arguments.SetInt(name, slower ? 10000 : value);
  }
  return arguments;
}

}  // namespace

absl::Status ServerIdentity::Accept(const security::Certificate& certificate) {
  // A certificate for viewers may come from an authority that knows no roles.
  const bool for_viewers =
      role_ == security::kNetwork && certificate.roles == 0;
  if ((certificate.roles & role_) == 0 && !for_viewers) {
    return absl::PermissionDeniedError(absl::StrCat(
        "the certificate of '", certificate.name, "' lacks the role ",
        security::FormatRoles(role_, " or "), "; it has ",
        security::FormatRoles(certificate.roles, ", ")));
  }
  if (!certificate.NamesHostOf(address_)) {
    return absl::PermissionDeniedError(
        absl::StrCat("the certificate of '", certificate.name, "' is for ",
                     absl::StrJoin(certificate.hosts, ", "), ", not for ",
                     address_.substr(0, address_.rfind(':'))));
  }
  // With the lock held, a revocation is seen here or by CheckNotRevoked().
  absl::MutexLock lock(&mutex_);
  RETURN_IF_ERROR(authorizer_.revocations()->Check(certificate));
  accepted_ = certificate;
  return absl::OkStatus();
}

absl::Status ServerIdentity::CheckNotRevoked() const {
  absl::MutexLock lock(&mutex_);
  if (!accepted_.has_value()) return absl::OkStatus();
  return Annotate(authorizer_.revocations()->Check(*accepted_), address_);
}

Peer::Peer(EventLoop::Mailbox mailbox, std::string address,
           std::optional<security::Caller> caller, bool external)
    : mailbox_(std::move(mailbox)),
      address_(std::move(address)),
      caller_(std::move(caller)),
      external_(external) {}

Peer::Link Peer::LinkFor(const std::string& path) {
  // A connection keeps the certificates of its handshake, so a renewal or a
  // revocation needs a new one. Calls in progress keep the old one open.
  const uint64_t generation = external_ ? 0 : authorizer_.generation();
  if (std::exchange(generation_, generation) != generation) {
    links_.clear();
    faults_ =
        std::make_shared<HandshakeFaults>(mailbox_, address_, CurrentCaller());
  }
  const security::Roles role = ServerRoleFor(path);
  Links& links = links_[role];
  if (links.in_use.channel == nullptr) {
    links = {.in_use = Connect(role),
             .retry_at = MonotonicNow() + kSparePeriod};
  }
  ReplaceIfFailing(links, role);
  return links.in_use;
}

security::Caller Peer::CurrentCaller() const {
  if (caller_.has_value()) return *caller_;
  return authorizer_.secured() ? authorizer_.credentials()->AsCaller()
                               : security::Caller();
}

Peer::Link Peer::Connect(security::Roles role) const {
  const security::Caller caller = CurrentCaller();
  Link link;
  ServerCheck check;
  if (caller.tls && role != 0) {
    link.server = std::make_shared<ServerIdentity>(authorizer_, address_, role);
    check = std::bind_front(&ServerIdentity::Accept, link.server);
  }
  link.channel = grpc::CreateCustomChannel(
      address_, ChannelCredentialsOf(caller, std::move(check)),
      Arguments(external_));
  return link;
}

// After a failed lookup, gRPC's resolver waits ever longer, up to 120 s, and no
// setting limits that. A new channel looks the name up at once. It is used only
// when it has connected, so that calls go on failing without delay until then.
void Peer::ReplaceIfFailing(Links& links, security::Roles role) const {
  if (links.in_use.channel->GetState(/*try_to_connect=*/false) !=
      GRPC_CHANNEL_TRANSIENT_FAILURE) {
    links.spare = {};
    return;
  }
  const grpc_connectivity_state spare =
      links.spare.channel == nullptr
          ? GRPC_CHANNEL_TRANSIENT_FAILURE
          : links.spare.channel->GetState(/*try_to_connect=*/true);
  if (spare == GRPC_CHANNEL_READY) {
    links.in_use = std::exchange(links.spare, {});
  } else if (spare == GRPC_CHANNEL_TRANSIENT_FAILURE &&
             MonotonicNow() >= links.retry_at) {
    links.retry_at = MonotonicNow() + kSparePeriod;
    links.spare = Connect(role);
    links.spare.channel->GetState(/*try_to_connect=*/true);
  }
}

}  // namespace segue::rpc
