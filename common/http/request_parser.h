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
    // The body is streamed, and the client waits for "100 Continue".
    bool expects_continue = false;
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
  // Parses the bytes added so far, up to the end of one request. A PUT or PATCH
  // is Complete at the end of its headers, and its body, which has no limit, is
  // left for ParseBody(). Not while in_body().
  Result Parse();
  // Whether some of the last request's body has yet to be parsed.
  bool in_body() const;
  // Returns as much more of that body as has been added, which may be nothing.
  std::variant<std::string, Malformed> ParseBody();
  int64_t unparsed_bytes() const;

 private:
  struct State;
  const std::unique_ptr<State> state_;
};

// The standard phrase for a status code, such as "Not Found" for 404.
absl::string_view ReasonPhrase(int status);

}  // namespace segue::http
