// TCP sockets on an EventLoop, plain or under TLS. Hides Boost.Asio.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "absl/types/span.h"
#include "common/runtime/event_loop.h"
#include "common/runtime/listen_address.h"

namespace segue::security {
class TlsServer;
}

namespace segue::http {

// One read and one write may be pending at a time. Each calls back once, later,
// even after Close(); its bytes, and the socket, must last until then.
class Socket {
 public:
  enum class Outcome {
    kOk,
    // The client will send no more.
    kEof,
    kError,
    // The first read found that the client does not speak TLS. The socket is
    // plain from here on, so that an error can be sent.
    kNotTls,
  };
  using Done = std::function<void(Outcome, size_t bytes)>;

  virtual ~Socket() = default;

  virtual void Read(absl::Span<char> into, Done done) = 0;
  // May send only a prefix. The next write must begin with the unsent bytes.
  virtual void Write(const absl::Cord& bytes, Done done) = 0;
  virtual void ShutdownSend() = 0;
  // Whether closing sends a TCP reset, even if it is the process that ends.
  virtual void ResetOnClose(bool reset) = 0;
  virtual void Close() = 0;

  // The client's address, without its port.
  virtual std::string Peer() const = 0;
};

// Accepts connections until it is destroyed.
class Acceptor {
 public:
  using OnAccept = std::function<void(std::unique_ptr<Socket>)>;

  // `tls` may be null. If not, it must last until the sockets are closed.
  static absl::StatusOr<std::unique_ptr<Acceptor>> Start(
      EventLoop& loop, const ListenAddress& address,
      const security::TlsServer* tls, OnAccept on_accept);
  virtual ~Acceptor() = default;

  virtual int port() const = 0;
};

}  // namespace segue::http
