// The server's end of a WebSocket (RFC 6455). Hides Boost.Beast.
#pragma once

#include <functional>

#include "absl/strings/string_view.h"
#include "common/http/exchange.h"
#include "common/runtime/event_loop.h"

namespace segue::http {

// Answers `upgrade` with the handshake, or with the reason that it is not one.
// Returns an exchange that has begun: each Write() sends one binary message,
// and it is over when the connection is. `on_message` is never called after
// that. Returns null if `upgrade` has no connection of its own.
ExchangePtr AcceptWebSocket(EventLoop& loop, const ExchangePtr& upgrade,
                            std::function<void(absl::string_view)> on_message);

}  // namespace segue::http
