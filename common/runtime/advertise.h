// Works out the addresses at which other machines can reach a server.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace segue {

// This machine's addresses that others might reach: those of IPv4 or, if there
// are none, of IPv6 in brackets. Never loopback or link-local.
std::vector<std::string> MachineAddresses();

// The HOST:PORT by which others reach a server that listens on `listening`.
// `advertise` is HOST, HOST:PORT or empty. If it is empty, a wildcard host
// gives way to the machine's one address, or to loopback if it has none; a
// choice between several is InvalidArgument.
absl::StatusOr<std::string> AdvertisedAddress(
    const std::string& listening, const std::string& advertise,
    const std::vector<std::string>& machine = MachineAddresses());

// Returns "/b/c" of "https://a/b/c", and nothing if the URL has no path.
std::string PathOfUrl(const std::string& url);
// Whether `path` is like "/video" or "/a/b/", and needs no escaping.
bool IsPathPrefix(const std::string& path);

// The base URL for viewers. It is `public_url` if that is given, and otherwise
// `listening_url`, in which a wildcard gives way to a host as above.
absl::StatusOr<std::string> AdvertisedUrl(
    const std::string& listening_url, const std::string& public_url,
    const std::string& advertise,
    const std::vector<std::string>& machine = MachineAddresses());

}  // namespace segue
