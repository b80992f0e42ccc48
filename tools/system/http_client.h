// An HTTP/1.1 client for servers on loopback, for benchmarks and tests. Client
// is one blocking connection, and ClientPool runs many on an event loop.
#pragma once

#include <functional>
#include <memory>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "common/http/message.h"
#include "common/runtime/event_loop.h"

namespace segue::http {

class ClientConnection;

struct Reply {
  // Empty if absent.
  std::string Header(const std::string& name) const;

  // 0 if the connection ended before the header did.
  int status = 0;
  Fields headers;
  std::string body;
  // The body ended as its framing promised.
  bool whole = false;
};

// One connection, with each step exposed so that a test can pipeline requests,
// send malformed ones or stop reading. No read waits for more than 20 s.
class Client {
 public:
  // `address` ends in ":PORT". If it begins with "https://", any certificate is
  // accepted. Stops the program if nothing listens there.
  explicit Client(const std::string& address);
  Client(Client&&) noexcept;
  Client& operator=(Client&&) noexcept;
  ~Client();

  void SendBytes(const std::string& bytes);
  void Send(const std::string& method, const std::string& target,
            const Fields& headers = {}, const std::string& body = "");
  void StopSending();

  // Reads the next reply's status and headers.
  Reply ReadHead();
  // Appends the next chunk, or all of a body of stated length. False at the
  // end.
  bool ReadMore(Reply& reply);
  Reply Read();
  // Whether the server closes the connection without sending anything more.
  bool Closes();

  Reply Get(const std::string& target, const Fields& headers = {});
  Reply Post(const std::string& target, const std::string& body = "");
  Reply Ask(const std::string& method, const std::string& target,
            const Fields& headers = {});

 private:
  std::unique_ptr<ClientConnection> connection_;
};

// Sends each request on an idle connection, or opens another, so that no
// request waits behind another. Use it only on its loop. Destroying it, which
// its own callbacks must not do, drops the requests in progress.
class ClientPool {
 public:
  struct Call {
    std::string method = "GET";
    std::string target;
    Fields headers;
    // Must fit in a socket's send buffer.
    std::string body;
    // Is given a successful reply's body as it arrives, without a copy.
    std::function<void(absl::string_view)> on_body;
    // Any HTTP status but 2xx is an Unknown error that quotes the reply, and a
    // broken connection is Unavailable.
    std::function<void(absl::Status)> done;
  };

  ClientPool(EventLoop& loop, int port);
  ~ClientPool();

  // Calls back later, never before it returns.
  void Send(Call call);

 private:
  class PooledConnection;

  EventLoop& loop_;
  const int port_;
  std::set<std::shared_ptr<PooledConnection>> all_;
  // Each with the time when it became idle, the most recent last.
  std::vector<std::pair<PooledConnection*, absl::Time>> idle_;
  // All connections read into one buffer, so that it stays in the CPU's cache.
  std::vector<char> buffer_;
};

}  // namespace segue::http
