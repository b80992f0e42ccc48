// Finds out why a connection's handshake failed, which gRPC does not tell.
#pragma once

#include <string>

#include "common/security/caller.h"

namespace segue::security {

// Shakes hands with HOST:PORT as `caller` would, and says in a few words what
// is wrong; nothing if it finds no fault. It blocks, for a second at most at
// each step, and wants a thread of its own, on which it blocks SIGPIPE.
std::string DiagnoseHandshake(const std::string& address, const Caller& caller);

}  // namespace segue::security
