// Parses, resolves and checks the HOST:PORT addresses that servers listen on.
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

// Returns the host, without the brackets of an IPv6 address.
std::string BareHost(const ListenAddress& address);

// Looks the address up for TCP with getaddrinfo(3), which may block.
using AddressList = std::unique_ptr<addrinfo, void (*)(addrinfo*)>;
absl::StatusOr<AddressList> Resolve(const ListenAddress& address);

// Whether every address that the host resolves to is a loopback address.
bool IsLoopback(const ListenAddress& address);

// Binds the address and releases it, to explain what would stop a server.
absl::Status CheckCanListen(const ListenAddress& address);

}  // namespace segue
