#include "tools/bench/faults/tcp_relay.h"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>

#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr size_t kMaxLinks = 256;

// Returns a closed File if the connection fails.
File Connect(const ListenAddress& target) {
  const absl::StatusOr<AddressList> found = Resolve(target);
  if (!found.ok()) return {};
  for (const addrinfo* at = found->get(); at != nullptr; at = at->ai_next) {
    File peer(socket(at->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0),
              target.host);
    if (connect(peer.descriptor(), at->ai_addr, at->ai_addrlen) == 0) {
      return peer;
    }
  }
  return {};
}

}  // namespace

absl::StatusOr<std::unique_ptr<TcpRelay>> TcpRelay::Start(
    const std::string& target) {
  std::unique_ptr<TcpRelay> relay(new TcpRelay);
  ASSIGN_OR_RETURN(relay->target_, ParseListenAddress(target));
  relay->listener_ = File(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), "");
  const int listener = relay->listener_.descriptor();
  sockaddr_in address = {.sin_family = AF_INET,
                         .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof(address);
  auto* const general = reinterpret_cast<sockaddr*>(&address);
  if (bind(listener, general, size) != 0 || listen(listener, SOMAXCONN) != 0 ||
      getsockname(listener, general, &size) != 0) {
    return ErrnoStatus("cannot listen for a relay");
  }
  relay->port_ = ntohs(address.sin_port);
  relay->acceptor_ = std::thread(&TcpRelay::Accept, relay.get());
  return relay;
}

TcpRelay::~TcpRelay() {
  shutdown(listener_.descriptor(), SHUT_RDWR);
  if (acceptor_.joinable()) acceptor_.join();
  for (const Link& link : links_) {
    shutdown(link.client.descriptor(), SHUT_RDWR);
    shutdown(link.server.descriptor(), SHUT_RDWR);
  }
  Set(Hold::kNothing);
  links_.clear();
}

void TcpRelay::Set(Hold hold) {
  absl::MutexLock lock(&mutex_);
  hold_ = hold;
}

void TcpRelay::Accept() {
  for (;;) {
    File client(accept4(listener_.descriptor(), nullptr, nullptr, SOCK_CLOEXEC),
                "");
    if (client.descriptor() < 0) {
      if (errno == EINTR || errno == ECONNABORTED) continue;
      return;
    }
    links_.remove_if([](const Link& link) { return link.open_ways == 0; });
    File server = links_.size() < kMaxLinks ? Connect(target_) : File();
    if (server.descriptor() < 0) continue;
    Link& link = links_.emplace_back();
    link.client = std::move(client);
    link.server = std::move(server);
    link.requests = std::jthread([this, &link] {
      Forward(link.client, link.server, Hold::kEverything);
      --link.open_ways;
    });
    link.replies = std::jthread([this, &link] {
      Forward(link.server, link.client, Hold::kReplies);
      --link.open_ways;
    });
  }
}

void TcpRelay::Forward(const File& from, const File& to, Hold held_from) {
  const int on = 1;
  setsockopt(to.descriptor(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
  const auto open = [&]() ABSL_SHARED_LOCKS_REQUIRED(mutex_) {
    return hold_ < held_from;
  };
  std::array<char, 1 << 16> bytes;
  for (bool going = true; going;) {
    const ssize_t length =
        recv(from.descriptor(), bytes.data(), bytes.size(), 0);
    if (length < 0 && errno == EINTR) continue;
    { const absl::MutexLock wait(&mutex_, absl::Condition(&open)); }
    going = length > 0 &&
            send(to.descriptor(), bytes.data(), length, MSG_NOSIGNAL) == length;
  }
  shutdown(to.descriptor(), SHUT_WR);
}

}  // namespace segue
