// Finds out why a connection's handshake failed, which gRPC does not tell.
#pragma once

#include <string>

#include "common/security/caller.h"

namespace segue::security {

// Repeats the handshake with HOST:PORT as `caller`, and describes the fault;
// empty if it finds none. Each step blocks for up to a second. Run it on a
// thread of its own, since it leaves SIGPIPE blocked there.
std::string DiagnoseHandshake(const std::string& address, const Caller& caller);

}  // namespace segue::security
