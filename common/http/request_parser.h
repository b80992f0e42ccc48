// Turns a connection's bytes into requests. Beast stays behind this.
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
    // The client has just asked to be told before it sends its body.
    bool expects_continue = false;
  };
  struct Complete {
    Request request;
    // HTTP/1.0, which has no chunks.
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
  // Goes on with what has been added, as far as the end of one request.
  Result Parse();
  int64_t unparsed_bytes() const;

 private:
  struct State;
  const std::unique_ptr<State> state_;
};

// "Not Found"
absl::string_view ReasonPhrase(int status);

}  // namespace segue::http
