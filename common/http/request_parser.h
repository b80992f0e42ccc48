// Parses a connection's bytes into requests, and hides Boost.Beast from others.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <variant>

#include "absl/strings/string_view.h"
#include "common/http/message.h"

namespace segue::http {

class RequestParser {
 public:
  struct Incomplete {
    // The client waits for "100 Continue" before it sends the body.
    bool expects_continue = false;
  };
  struct Complete {
    Request request;
    // An HTTP/1.0 client cannot take a chunked response.
    bool http_1_0 = false;
    bool keep_alive = true;
  };
  // Nothing after it can be parsed.
  struct Malformed {
    int status = 400;
    std::string reason;
  };
  using Result = std::variant<Incomplete, Complete, Malformed>;

  RequestParser(int64_t max_header_bytes, int64_t max_body_bytes);
  ~RequestParser();

  void Add(absl::string_view bytes);
  // Parses the bytes added so far, up to the end of one request.
  Result Parse();
  int64_t unparsed_bytes() const;

 private:
  struct State;
  const std::unique_ptr<State> state_;
};

// The standard phrase for a status code, such as "Not Found" for 404.
absl::string_view ReasonPhrase(int status);

}  // namespace segue::http
