// HOST:PORT addresses to listen on.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

struct addrinfo;

namespace segue {

struct ListenAddress {
  // An IPv6 address keeps its brackets.
  std::string host;
  // 0 lets the system pick.
  int port = 0;
};

absl::StatusOr<ListenAddress> ParseListenAddress(absl::string_view text);

// Without an IPv6 address's brackets.
std::string BareHost(const ListenAddress& address);

// Looks the address up for TCP with getaddrinfo(3), which may block.
using AddressList = std::unique_ptr<addrinfo, void (*)(addrinfo*)>;
absl::StatusOr<AddressList> Resolve(const ListenAddress& address);

// Whether all that the host resolves to is out of other machines' reach.
bool IsLoopback(const ListenAddress& address);

// Tries the address and lets it go again, to name what would stop a server.
absl::Status CheckCanListen(const ListenAddress& address);

}  // namespace segue
