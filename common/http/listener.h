// Accepts connections and speaks HTTP/1.1 on them, under TLS if its Authorizer
// has credentials.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "common/http/exchange.h"
#include "common/runtime/event_loop.h"

namespace segue::security {
class Authorizer;
}

namespace segue::http {

struct Limits {
  // The request line and headers together.
  int64_t header_bytes = 16 << 10;
  // The body of a PUT or PATCH is streamed instead, and has no limit.
  int64_t body_bytes = 16 << 10;
  // Lowered to fit the process's limit on open files.
  int64_t connections = 10000;
  // How long a client may take to send a request, from its first byte.
  absl::Duration request_time = absl::Seconds(10);
  // How long a client may send no request, send none of a streamed body that
  // is wanted, or read none of a response.
  absl::Duration idle_time = absl::Seconds(60);
};

// Made, used and destroyed on its loop. Destroying it ends every exchange.
class Listener {
 public:
  using Handler = std::function<void(const ExchangePtr&)>;

  struct Counters {
    int64_t connections = 0;
    int64_t sent_bytes = 0;
    // Indexed by the first digit of the status code.
    int64_t responses[6] = {};
  };

  // A null `authorizer` means ProcessAuthorizer().
  static absl::StatusOr<std::unique_ptr<Listener>> Start(
      EventLoop& loop, const std::string& address, const Limits& limits,
      Handler handler, const security::Authorizer* authorizer = nullptr);
  virtual ~Listener() = default;

  // HOST:PORT, with the real port in place of 0.
  virtual const std::string& address() const = 0;
  // "http://" or "https://"
  virtual std::string scheme() const = 0;
  std::string url() const { return scheme() + address(); }
  virtual const Counters& counters() const = 0;
};

}  // namespace segue::http
