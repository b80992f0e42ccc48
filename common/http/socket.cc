#include "common/http/socket.h"

#include <netinet/tcp.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/runtime/file_pages.h"
#include "common/security/tls_server.h"

namespace segue::http {
namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using security::TlsSession;
using ErrorCode = boost::system::error_code;

// The first byte of every TLS client.
constexpr char kHandshakeRecord = 0x16;

class PlainSocket : public Socket {
 public:
  PlainSocket(EventLoop& loop, tcp::socket socket)
      : loop_(loop), socket_(std::move(socket)) {
    const auto set = [this](int level, int name, int value) {
      setsockopt(socket_.native_handle(), level, name, &value, sizeof(value));
    };
    set(IPPROTO_TCP, TCP_NODELAY, 1);
    // Otherwise the kernel hides megabytes of a stuck client's backlog.
    set(IPPROTO_TCP, TCP_NOTSENT_LOWAT, 256 << 10);
    // Finds a paused viewer whose machine has vanished.
    set(SOL_SOCKET, SO_KEEPALIVE, 1);
    set(IPPROTO_TCP, TCP_KEEPIDLE, 10);
    set(IPPROTO_TCP, TCP_KEEPINTVL, 2);
    set(IPPROTO_TCP, TCP_KEEPCNT, 3);
    ErrorCode ignored;
    socket_.non_blocking(true, ignored);
  }

  void Read(absl::Span<char> into, Done done) override {
    socket_.async_read_some(asio::buffer(into.data(), into.size()),
                            ReadHandler{loop_, std::move(done)});
  }

  void Write(const absl::Cord& bytes, Done done) override {
    const ssize_t sent = SendSome(socket_.native_handle(), bytes);
    if (sent >= 0 || errno != EAGAIN) {
      return PostDone(std::move(done),
                      sent < 0 ? Outcome::kError : Outcome::kOk,
                      std::max<ssize_t>(sent, 0));
    }
    socket_.async_wait(
        tcp::socket::wait_write,
        [&loop = loop_, done = std::move(done)](const ErrorCode& error) {
          const EventLoop::HandlerScope scope(loop);
          done(error ? Outcome::kError : Outcome::kOk, 0);
        });
  }

  void ShutdownSend() override {
    ErrorCode ignored;
    socket_.shutdown(tcp::socket::shutdown_send, ignored);
  }

  void ResetOnClose(bool reset) override {
    const linger value{.l_onoff = reset ? 1 : 0, .l_linger = 0};
    setsockopt(socket_.native_handle(), SOL_SOCKET, SO_LINGER, &value,
               sizeof(value));
  }

  void Close() override {
    ErrorCode ignored;
    socket_.close(ignored);
  }

  std::string Peer() const override {
    ErrorCode ignored;
    return socket_.remote_endpoint(ignored).address().to_string();
  }

 protected:
  void PostDone(Done done, Outcome outcome, size_t bytes) {
    loop_.Post(
        [done = std::move(done), outcome, bytes] { done(outcome, bytes); });
  }

  EventLoop& loop_;
  tcp::socket socket_;

 private:
  struct ReadHandler {
    void operator()(const ErrorCode& error, size_t bytes) const {
      const EventLoop::HandlerScope scope(loop);
      if (!error) return done(Outcome::kOk, bytes);
      done(error == asio::error::eof ? Outcome::kEof : Outcome::kError, 0);
    }

    EventLoop& loop;
    Done done;
  };
};

// OpenSSL reads and writes the descriptor itself, and Asio only waits for it.
class TlsSocket final : public PlainSocket {
 public:
  TlsSocket(EventLoop& loop, tcp::socket socket, const security::TlsServer& tls)
      : PlainSocket(loop, std::move(socket)), tls_(tls) {}

  void Read(absl::Span<char> into, Done done) override {
    if (plain_) return PlainSocket::Read(into, std::move(done));
    if (!session_.has_value()) return DetectTls(into, std::move(done));
    Attempt([into](TlsSession& session) { return session.Read(into); },
            std::move(done));
  }

  void Write(const absl::Cord& bytes, Done done) override {
    if (plain_) return PlainSocket::Write(bytes, std::move(done));
    if (!session_.has_value()) {
      return PostDone(std::move(done), Outcome::kError, 0);
    }
    Attempt([&bytes](TlsSession& session) { return session.Write(bytes); },
            std::move(done));
  }

  void ShutdownSend() override {
    if (session_.has_value()) session_->SendCloseNotify();
    PlainSocket::ShutdownSend();
  }

  void Close() override {
    // OpenSSL must not use the descriptor after its number has been reused.
    session_.reset();
    PlainSocket::Close();
  }

 private:
  using Step = std::function<TlsSession::Progress(TlsSession&)>;

  void DetectTls(absl::Span<char> into, Done done) {
    socket_.async_receive(
        asio::buffer(into.data(), 1), tcp::socket::message_peek,
        [this, into, done = std::move(done)](const ErrorCode& error, size_t) {
          const EventLoop::HandlerScope scope(loop_);
          if (error || !socket_.is_open()) return done(Outcome::kError, 0);
          plain_ = into[0] != kHandshakeRecord;
          if (plain_) return done(Outcome::kNotTls, 0);
          session_.emplace(tls_.Accept(socket_.native_handle()));
          Read(into, done);
        });
  }

  void Attempt(Step step, Done done) {
    using Stop = TlsSession::Stop;
    const TlsSession::Progress progress =
        session_.has_value() ? step(*session_)
                             : TlsSession::Progress{.stop = Stop::kError};
    switch (progress.stop) {
      case Stop::kNone:
        return PostDone(std::move(done), Outcome::kOk, progress.bytes);
      case Stop::kEof:
        return PostDone(std::move(done), Outcome::kEof, 0);
      case Stop::kError:
        return PostDone(std::move(done), Outcome::kError, 0);
      case Stop::kWantRead:
      case Stop::kWantWrite:
        socket_.async_wait(
            progress.stop == Stop::kWantRead ? tcp::socket::wait_read
                                             : tcp::socket::wait_write,
            [this, step = std::move(step),
             done = std::move(done)](const ErrorCode& error) mutable {
              const EventLoop::HandlerScope scope(loop_);
              if (error) return done(Outcome::kError, 0);
              Attempt(std::move(step), std::move(done));
            });
    }
  }

  const security::TlsServer& tls_;
  // Set from the client's first byte until Close().
  std::optional<TlsSession> session_;
  bool plain_ = false;
};

class TcpAcceptor final : public Acceptor {
 public:
  TcpAcceptor(EventLoop& loop, const tcp::endpoint& endpoint,
              const security::TlsServer* tls, OnAccept on_accept)
      : loop_(loop),
        acceptor_(loop.io(), endpoint),
        port_(acceptor_.local_endpoint().port()),
        tls_(tls),
        on_accept_(std::move(on_accept)),
        retry_(loop) {
    Accept();
  }

  int port() const override { return port_; }

 private:
  void Accept() {
    acceptor_.async_accept(
        [&loop = loop_, then = lifetime_.Guard(
                            std::bind_front(&TcpAcceptor::OnAccepted, this))](
            const ErrorCode& error, tcp::socket socket) mutable {
          const EventLoop::HandlerScope scope(loop);
          then(error, std::move(socket));
        });
  }

  void OnAccepted(const ErrorCode& error, tcp::socket socket) {
    if (error) {
      return retry_.After(absl::Milliseconds(50), [this] { Accept(); });
    }
    if (tls_ == nullptr) {
      on_accept_(std::make_unique<PlainSocket>(loop_, std::move(socket)));
    } else {
      on_accept_(std::make_unique<TlsSocket>(loop_, std::move(socket), *tls_));
    }
    Accept();
  }

  EventLoop& loop_;
  tcp::acceptor acceptor_;
  const int port_;
  const security::TlsServer* const tls_;
  const OnAccept on_accept_;
  Timer retry_;
  Lifetime lifetime_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Acceptor>> Acceptor::Start(
    EventLoop& loop, const ListenAddress& address,
    const security::TlsServer* tls, OnAccept on_accept) {
  try {
    const tcp::endpoint endpoint =
        *tcp::resolver(loop.io())
             .resolve(BareHost(address), absl::StrCat(address.port),
                      tcp::resolver::numeric_service)
             .begin();
    return std::make_unique<TcpAcceptor>(loop, endpoint, tls,
                                         std::move(on_accept));
  } catch (const boost::system::system_error& error) {
    return absl::UnavailableError(absl::StrCat("cannot listen on ",
                                               address.host, ":", address.port,
                                               ": ", error.code().message()));
  }
}

}  // namespace segue::http
