#include "common/runtime/listen_address.h"

#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <cerrno>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"

namespace segue {

absl::StatusOr<ListenAddress> ParseListenAddress(absl::string_view text) {
  const size_t colon = text.rfind(':');
  ListenAddress address;
  if (colon == absl::string_view::npos || colon == 0 ||
      !absl::SimpleAtoi(text.substr(colon + 1), &address.port) ||
      address.port < 0 || address.port > 65535) {
    return absl::InvalidArgumentError(absl::StrCat(
        "'", text, "' is not an address; write it like 127.0.0.1:7000"));
  }
  address.host = std::string(text.substr(0, colon));
  return address;
}

std::string BareHost(const ListenAddress& address) {
  return std::string(
      absl::StripSuffix(absl::StripPrefix(address.host, "["), "]"));
}

absl::StatusOr<AddressList> Resolve(const ListenAddress& address) {
  const addrinfo hints = {.ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  const int error =
      getaddrinfo(BareHost(address).c_str(), absl::StrCat(address.port).c_str(),
                  &hints, &found);
  if (error != 0) return absl::InvalidArgumentError(gai_strerror(error));
  return AddressList(found, freeaddrinfo);
}

bool IsLoopback(const ListenAddress& address) {
  const absl::StatusOr<AddressList> all = Resolve(address);
  if (!all.ok()) return false;
  for (const addrinfo* found = all->get(); found; found = found->ai_next) {
    if (found->ai_family == AF_INET) {
      const in_addr ip =
          reinterpret_cast<sockaddr_in*>(found->ai_addr)->sin_addr;
      if (ntohl(ip.s_addr) >> IN_CLASSA_NSHIFT != IN_LOOPBACKNET) return false;
    } else if (!IN6_IS_ADDR_LOOPBACK(
                   &reinterpret_cast<sockaddr_in6*>(found->ai_addr)
                        ->sin6_addr)) {
      return false;
    }
  }
  return true;
}

absl::Status CheckCanListen(const ListenAddress& address) {
  const std::string context =
      absl::StrCat("cannot listen on ", address.host, ":", address.port);
  const absl::StatusOr<AddressList> all = Resolve(address);
  if (!all.ok()) return Annotate(all.status(), context);
  const addrinfo* found = all->get();
  const File probe(socket(found->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0), "");
  const int on = 1;
  setsockopt(probe.descriptor(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
  if (bind(probe.descriptor(), found->ai_addr, found->ai_addrlen) == 0) {
    return absl::OkStatus();
  }
  if (errno == EADDRINUSE) {
    return absl::AlreadyExistsError(
        absl::StrCat(context, ": the port is in use"));
  }
  return ErrnoStatus(context);
}

}  // namespace segue
