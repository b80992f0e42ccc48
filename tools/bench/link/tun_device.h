// Creates a network interface whose packets this process reads and writes.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "common/runtime/file.h"

namespace segue {

// The interface gets `address` (in the host's byte order) in a /24 network, and
// may carry packets to and from 127.0.0.1. It lasts as long as the returned
// file, which does not block.
//
// Such an interface exposes services that listen only on loopback, so this
// fails in a network namespace that has a route to anywhere else.
absl::StatusOr<File> CreateTunDevice(const std::string& name, uint32_t address);

// The start of the name of every interface that may share the namespace.
inline constexpr char kTunNamePrefix[] = "seguelink";

}  // namespace segue
