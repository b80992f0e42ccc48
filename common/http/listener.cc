#include "common/http/listener.h"

#include <sys/resource.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "common/http/conditions.h"
#include "common/http/connection.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "common/security/authorizer.h"
#include "common/security/tls_server.h"

namespace segue::http {
namespace {

// This many connections over the limit get a 503; further ones are just closed.
// Under TLS all are closed, as a handshake costs too much for a refusal.
constexpr int64_t kMaxRejectedConnections = 64;
constexpr int64_t kOtherFiles = 256;

// Raises the limit on open files as far as allowed.
int64_t ConnectionsThatFit(int64_t wanted) {
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
  const int64_t fit = std::min<rlim_t>(files.rlim_cur, 1 << 30) - kOtherFiles;
  if (fit >= wanted) return wanted;
  LogWarning("the limit on open files lowers the limit on HTTP connections",
             {{"connections", fit}});
  return fit;
}

class TcpListener final : public Listener {
 public:
  TcpListener(EventLoop& loop, const Limits& limits, Handler handler)
      : state_{.loop = loop, .limits = limits, .handler = std::move(handler)},
        tick_(loop) {
    state_.limits.connections = ConnectionsThatFit(limits.connections);
  }

  ~TcpListener() override {
    while (!state_.connections.empty()) state_.connections.front()->Close();
  }

  absl::Status Listen(const ListenAddress& address,
                      const security::Authorizer& authorizer) {
    RETURN_IF_ERROR(CheckCanListen(address));
    RETURN_IF_ERROR(authorizer.CheckMayListen(address));
    if (authorizer.secured()) tls_.emplace(authorizer);
    ASSIGN_OR_RETURN(
        acceptor_,
        Acceptor::Start(state_.loop, address, tls_ ? &*tls_ : nullptr,
                        std::bind_front(&TcpListener::OnAccept, this)));
    address_ = absl::StrCat(address.host, ":", acceptor_->port());
    Tick();
    return absl::OkStatus();
  }

  const std::string& address() const override { return address_; }
  std::string scheme() const override { return tls_ ? "https://" : "http://"; }
  const Counters& counters() const override { return state_.counters; }

 private:
  void OnAccept(std::unique_ptr<Socket> socket) {
    if (state_.counters.connections <
        state_.limits.connections + (tls_ ? 0 : kMaxRejectedConnections)) {
      std::make_shared<Connection>(state_, std::move(socket))->Start();
    }
  }

  // Checks all deadlines, which costs less than timers that each write resets.
  void Tick() {
    state_.date = FormatDate(absl::Now());
    const absl::Time now = MonotonicNow();
    for (auto next = state_.connections.begin();
         next != state_.connections.end();) {
      (*next++)->CheckDeadline(now);
    }
    tick_.After(absl::Milliseconds(500), [this] { Tick(); });
  }

  Connection::ListenerState state_;
  std::optional<security::TlsServer> tls_;
  std::unique_ptr<Acceptor> acceptor_;
  std::string address_;
  Timer tick_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Listener>> Listener::Start(
    EventLoop& loop, const std::string& address, const Limits& limits,
    Handler handler, const security::Authorizer* authorizer) {
  ASSIGN_OR_RETURN(const ListenAddress parsed, ParseListenAddress(address));
  auto listener =
      std::make_unique<TcpListener>(loop, limits, std::move(handler));
  RETURN_IF_ERROR(listener->Listen(parsed, authorizer == nullptr
                                               ? security::ProcessAuthorizer()
                                               : *authorizer));
  return listener;
}

}  // namespace segue::http
