#include "common/runtime/advertise.h"

#include <arpa/inet.h>
#include <ifaddrs.h>
#include <net/if.h>

#include <algorithm>
#include <memory>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "common/runtime/listen_address.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

bool IsWildcard(const std::string& host) {
  in_addr ipv4{};
  in6_addr ipv6{};
  const std::string bare = BareHost({host});
  return (inet_aton(bare.c_str(), &ipv4) != 0 && ipv4.s_addr == INADDR_ANY) ||
         (inet_pton(AF_INET6, bare.c_str(), &ipv6) == 1 &&
          IN6_IS_ADDR_UNSPECIFIED(&ipv6));
}

bool IsHost(absl::string_view host) {
  const bool ipv6 = absl::ConsumePrefix(&host, "[");
  if (ipv6 && !absl::ConsumeSuffix(&host, "]")) return false;
  return !host.empty() && std::all_of(host.begin(), host.end(), [ipv6](char c) {
    return absl::ascii_isalnum(c) || absl::StrContains(ipv6 ? ":.%" : ".-_", c);
  });
}

// HOST or HOST:PORT. The port is 0 if there is none.
absl::StatusOr<ListenAddress> ParseReachable(const std::string& text) {
  absl::StatusOr<ListenAddress> address =
      IsHost(text) ? ListenAddress{text, 0} : ParseListenAddress(text);
  if (!address.ok() || !IsHost(address->host)) {
    return absl::InvalidArgumentError(absl::StrCat(
        "'", text,
        "' is not a host; write it like video1, 10.0.0.1:7000 or [fd00::1]"));
  }
  if (IsWildcard(address->host)) {
    return absl::InvalidArgumentError(absl::StrCat(
        "no other machine can reach '", text, "'; give this machine's name"));
  }
  return address;
}

absl::StatusOr<std::string> HostInPlaceOf(
    const std::string& wildcard, const std::vector<std::string>& machine) {
  if (machine.empty()) return wildcard[0] == '[' ? "[::1]" : "127.0.0.1";
  if (machine.size() == 1) return machine[0];
  return absl::InvalidArgumentError(absl::StrCat(
      "it listens on all of this machine's addresses (",
      absl::StrJoin(machine, ", "), "); say which one others should use"));
}

}  // namespace

std::vector<std::string> MachineAddresses() {
  ifaddrs* first = nullptr;
  if (getifaddrs(&first) != 0) return {};
  const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> owner(first, freeifaddrs);
  std::vector<std::string> ipv4_hosts;
  std::vector<std::string> ipv6_hosts;
  for (const ifaddrs* entry = first; entry != nullptr;
       entry = entry->ifa_next) {
    if (entry->ifa_addr == nullptr ||
        (entry->ifa_flags & (IFF_UP | IFF_LOOPBACK)) != IFF_UP) {
      continue;
    }
    char text[INET6_ADDRSTRLEN];
    if (entry->ifa_addr->sa_family == AF_INET) {
      const auto* ipv4 = reinterpret_cast<sockaddr_in*>(entry->ifa_addr);
      inet_ntop(AF_INET, &ipv4->sin_addr, text, sizeof(text));
      if (!absl::StartsWith(text, "169.254.")) ipv4_hosts.emplace_back(text);
    } else if (entry->ifa_addr->sa_family == AF_INET6) {
      const auto* ipv6 = reinterpret_cast<sockaddr_in6*>(entry->ifa_addr);
      inet_ntop(AF_INET6, &ipv6->sin6_addr, text, sizeof(text));
      if (!IN6_IS_ADDR_LINKLOCAL(&ipv6->sin6_addr)) {
        ipv6_hosts.push_back(absl::StrCat("[", text, "]"));
      }
    }
  }
  return ipv4_hosts.empty() ? ipv6_hosts : ipv4_hosts;
}

absl::StatusOr<std::string> AdvertisedAddress(
    const std::string& listening, const std::string& advertise,
    const std::vector<std::string>& machine) {
  ASSIGN_OR_RETURN(ListenAddress address, ParseListenAddress(listening));
  if (!advertise.empty()) {
    ASSIGN_OR_RETURN(const ListenAddress given, ParseReachable(advertise));
    address = {given.host, given.port != 0 ? given.port : address.port};
  } else if (IsWildcard(address.host)) {
    ASSIGN_OR_RETURN(address.host, HostInPlaceOf(address.host, machine));
  }
  return absl::StrCat(address.host, ":", address.port);
}

std::string PathOfUrl(const std::string& url) {
  const size_t scheme = url.find("://");
  const size_t slash = url.find('/', scheme == url.npos ? 0 : scheme + 3);
  return slash == url.npos ? "" : url.substr(slash);
}

bool IsPathPrefix(const std::string& path) {
  return absl::StartsWith(path, "/") && !absl::StrContains(path, "//") &&
         std::all_of(path.begin(), path.end(), [](char c) {
           return absl::ascii_isalnum(c) || absl::StrContains("/-._~%", c);
         });
}

absl::StatusOr<std::string> AdvertisedUrl(
    const std::string& listening_url, const std::string& public_url,
    const std::string& advertise, const std::vector<std::string>& machine) {
  const std::string url(
      absl::StripSuffix(public_url.empty() ? listening_url : public_url, "/"));
  absl::string_view authority = url;
  const bool has_scheme = absl::ConsumePrefix(&authority, "http://") ||
                          absl::ConsumePrefix(&authority, "https://");
  if (!public_url.empty()) {
    const std::string path = PathOfUrl(public_url);
    const std::string host(authority.substr(0, authority.find('/')));
    if (has_scheme && ParseReachable(host).ok() &&
        (path.empty() || IsPathPrefix(path))) {
      return url;
    }
    return absl::InvalidArgumentError(absl::StrCat(
        "'", public_url,
        "' is not a base URL; write it like https://video1.example.com:8443 "
        "or https://example.com/video"));
  }
  ASSIGN_OR_RETURN(const ListenAddress http, ParseListenAddress(authority));
  if (!IsWildcard(http.host)) return url;
  // A port in `advertise` is that of gRPC, so only the host is taken.
  ASSIGN_OR_RETURN(
      const std::string reachable,
      AdvertisedAddress(std::string(authority), advertise, machine));
  return absl::StrCat(url.substr(0, url.size() - authority.size()),
                      reachable.substr(0, reachable.rfind(':')), ":",
                      http.port);
}

}  // namespace segue
