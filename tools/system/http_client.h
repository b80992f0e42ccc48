// The one HTTP client that drives every server.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "common/runtime/event_loop.h"

namespace segue::compare {

// HTTP/1.1 to one port on loopback. A request takes a kept connection, or opens
// another, so none waits behind another. It belongs to a loop. Destroying it,
// which its own callbacks must not do, drops the requests in progress.
class HttpClient {
 public:
  struct Request {
    std::string method = "GET";
    std::string target;
    // The value of a Range header.
    std::string range;
    std::string body;
    // Takes a successful answer's body as it arrives.
    std::function<void(absl::string_view)> on_body;
    // Any status but 2xx is a failure that quotes the answer: ResourceExhausted
    // for 503, Aborted for 409 and otherwise Unknown.
    std::function<void(absl::Status)> done;
  };

  HttpClient(EventLoop& loop, int port);
  ~HttpClient();

  // Calls back later, never before it returns.
  void Send(Request request);

 private:
  class Connection;
  struct Pool;

  const std::unique_ptr<Pool> pool_;
};

}  // namespace segue::compare
