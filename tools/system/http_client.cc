#include "tools/system/http_client.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/ssl.h>
#include <sys/socket.h>

#include <array>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/beast/http/basic_parser.hpp>
#include <cerrno>
#include <csignal>
#include <optional>

#include "absl/functional/function_ref.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"
#include "common/security/openssl.h"

namespace segue::http {
namespace {

namespace asio = boost::asio;
namespace beast = boost::beast::http;
using Error = boost::system::error_code;
using Text = boost::beast::string_view;

constexpr size_t kReadBytes = 256 << 10;
constexpr size_t kMaxQuotedBytes = 300;
// Servers close a connection that has been idle for a minute.
constexpr absl::Duration kMaxIdle = absl::Seconds(30);

Error LastError() { return {errno, boost::system::system_category()}; }

std::string FormatRequest(const std::string& method, const std::string& target,
                          const Fields& headers, const std::string& body) {
  std::string text =
      absl::StrCat(method, " ", target, " HTTP/1.1\r\nHost: 127.0.0.1\r\n");
  if (method != "GET" || !body.empty()) {
    absl::StrAppend(&text, "Content-Length: ", body.size(), "\r\n");
  }
  for (const auto& [name, value] : headers) {
    absl::StrAppend(&text, name, ": ", value, "\r\n");
  }
  return absl::StrCat(text, "\r\n", body);
}

// Parses one reply. It hands the body on straight from the read buffer.
class ReplyParser final : public beast::basic_parser<false> {
 public:
  ReplyParser() { body_limit(boost::none); }

  // The status and headers.
  Reply head;
  std::function<void(absl::string_view)> on_body;
  int64_t whole_chunks = 0;

 private:
  void on_response_impl(int status, Text, int, Error&) override {
    head.status = status;
  }
  void on_field_impl(beast::field, Text name, Text value, Error&) override {
    head.headers.emplace_back(name, value);
  }
  size_t on_body_impl(Text bytes, Error&) override {
    on_body({bytes.data(), bytes.size()});
    return bytes.size();
  }
  size_t on_chunk_body_impl(uint64_t remaining, Text bytes,
                            Error& error) override {
    if (remaining == bytes.size()) ++whole_chunks;
    return on_body_impl(bytes, error);
  }
  void on_request_impl(beast::verb, Text, Text, int, Error&) override {}
  void on_header_impl(Error&) override {}
  void on_body_init_impl(const boost::optional<uint64_t>&, Error&) override {}
  void on_chunk_header_impl(uint64_t, Text, Error&) override {}
  void on_finish_impl(Error&) override {}
};

}  // namespace

// A socket and the reply that is being read from it. Client and ClientPool
// differ only in how they wait for the socket.
class ClientConnection {
 public:
  // `flags` is 0 or SOCK_NONBLOCK.
  Error Connect(int port, int flags) {
    socket_ = File(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | flags, 0), "");
    if (descriptor() < 0) return LastError();
    const int on = 1;
    setsockopt(descriptor(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
    const timeval limit = {.tv_sec = 20};
    setsockopt(descriptor(), SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof(limit));
    const sockaddr_in server = {.sin_family = AF_INET,
                                .sin_port = htons(port),
                                .sin_addr = {htonl(INADDR_LOOPBACK)}};
    const int result =
        connect(descriptor(), reinterpret_cast<const sockaddr*>(&server),
                sizeof(server));
    return result == 0 || errno == EINPROGRESS ? Error() : LastError();
  }

  // Only for a blocking socket. A failed handshake shows as a failed read.
  void StartTls() {
    std::signal(SIGPIPE, SIG_IGN);
    const security::Owned<SSL_CTX> context(SSL_CTX_new(TLS_client_method()));
    tls_.reset(SSL_new(context.get()));
    SSL_set_fd(tls_.get(), descriptor());
    SSL_connect(tls_.get());
  }

  Error Write(const std::string& bytes) {
    errno = EMSGSIZE;  // What a short write reports.
    const ssize_t sent =
        tls_ != nullptr
            ? SSL_write(tls_.get(), bytes.data(),
                        static_cast<int>(bytes.size()))
            : send(descriptor(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    return sent == std::ssize(bytes) ? Error() : LastError();
  }

  ReplyParser& BeginReply() { return parser_.emplace(); }

  // Parses until the reply ends or `enough` returns true. If the bytes in hand
  // do not get that far, it reads from the socket into `buffer`, once at most.
  Error Advance(absl::Span<char> buffer, absl::FunctionRef<bool()> enough) {
    Error error = Parse(unparsed_, enough);
    if (error || parser_->is_done() || enough()) return error;
    const size_t kept = unparsed_.copy(buffer.data(), buffer.size());
    const ssize_t count = Receive(buffer.subspan(kept));
    if (count > 0) return Parse({buffer.data(), kept + count}, enough);
    return errno != 0 ? LastError() : Error(asio::error::eof);
  }

  // Blocks until the reply ends, `enough` returns true, or reading fails.
  void ReadUntil(absl::FunctionRef<bool()> enough) {
    std::array<char, 1 << 16> buffer;
    while (!parser_->is_done() && !enough()) {
      if (Advance(absl::MakeSpan(buffer), enough)) return;
    }
  }

  bool AtEnd() {
    char byte = 0;
    return unparsed_.empty() && Receive({&byte, 1}) <= 0 && errno != EAGAIN;
  }

  int descriptor() const { return socket_.descriptor(); }
  ReplyParser& parser() { return *parser_; }

 private:
  // Leaves errno at 0 if the server has closed the connection.
  ssize_t Receive(absl::Span<char> into) {
    errno = 0;
    return tls_ != nullptr ? SSL_read(tls_.get(), into.data(),
                                      static_cast<int>(into.size()))
                           : recv(descriptor(), into.data(), into.size(), 0);
  }

  Error Parse(absl::string_view bytes, absl::FunctionRef<bool()> enough) {
    Error error;
    while (!error && !bytes.empty() && !parser_->is_done() && !enough()) {
      bytes.remove_prefix(
          parser_->put(asio::buffer(bytes.data(), bytes.size()), error));
    }
    unparsed_ = std::string(bytes);
    return error == beast::error::need_more ? Error() : error;
  }

  File socket_;
  security::Owned<SSL> tls_;
  std::string unparsed_;
  std::optional<ReplyParser> parser_;
};

std::string Reply::Header(const std::string& name) const {
  return Request{.headers = headers}.Header(name).value_or("");
}

Client::Client(const std::string& address)
    : connection_(std::make_unique<ClientConnection>()) {
  const int port = std::stoi(address.substr(address.rfind(':') + 1));
  SEGUE_CHECK(!connection_->Connect(port, 0));
  if (address.starts_with("https://")) connection_->StartTls();
}

Client::Client(Client&&) noexcept = default;
Client& Client::operator=(Client&&) noexcept = default;
Client::~Client() = default;

// A failure is ignored, because the server may have replied before it closed.
void Client::SendBytes(const std::string& bytes) { connection_->Write(bytes); }

void Client::Send(const std::string& method, const std::string& target,
                  const Fields& headers, const std::string& body) {
  SendBytes(FormatRequest(method, target, headers, body));
}

void Client::StopSending() { shutdown(connection_->descriptor(), SHUT_WR); }

Reply Client::ReadHead() {
  const ReplyParser& parser = connection_->BeginReply();
  connection_->ReadUntil([&parser] { return parser.is_header_done(); });
  return parser.is_header_done() ? parser.head : Reply();
}

bool Client::ReadMore(Reply& reply) {
  ReplyParser& parser = connection_->parser();
  if (!parser.is_header_done()) return false;
  parser.whole_chunks = 0;
  parser.on_body = [&reply](absl::string_view bytes) {
    reply.body.append(bytes.data(), bytes.size());
  };
  connection_->ReadUntil([&parser] { return parser.whole_chunks > 0; });
  reply.whole = parser.is_done();
  return parser.whole_chunks > 0;
}

Reply Client::Read() {
  Reply reply = ReadHead();
  while (ReadMore(reply)) {
  }
  return reply;
}

bool Client::Closes() { return connection_->AtEnd(); }

Reply Client::Get(const std::string& target, const Fields& headers) {
  return Ask("GET", target, headers);
}

Reply Client::Post(const std::string& target, const std::string& body) {
  Send("POST", target, {}, body);
  return Read();
}

Reply Client::Ask(const std::string& method, const std::string& target,
                  const Fields& headers) {
  Send(method, target, headers);
  return method == "HEAD" ? ReadHead() : Read();
}

// Pending handlers share ownership of it, so it may outlive its pool, but only
// after Close().
class ClientPool::PooledConnection
    : public std::enable_shared_from_this<PooledConnection> {
 public:
  explicit PooledConnection(ClientPool& pool)
      : pool_(pool), waiter_(pool.loop_.io()) {}

  void Send(Call call) {
    call_ = std::move(call);
    quoted_.clear();
    if (connection_.has_value()) return Write();
    Error error = connection_.emplace().Connect(pool_.port_, SOCK_NONBLOCK);
    if (!error) waiter_.assign(connection_->descriptor(), error);
    if (error) return FailLater(error);
    Await(Waiter::wait_write, &PooledConnection::Write);
  }

  void Close() {
    if (waiter_.is_open()) waiter_.release();
    connection_.reset();
    pool_.all_.erase(shared_from_this());
  }

 private:
  using Waiter = asio::posix::stream_descriptor;

  void Await(Waiter::wait_type event, void (PooledConnection::*step)()) {
    waiter_.async_wait(event, [&loop = pool_.loop_, self = shared_from_this(),
                               step](const Error& error) {
      const EventLoop::HandlerScope scope(loop);
      if (!self->connection_.has_value()) return;
      error ? self->Fail(error) : (self.get()->*step)();
    });
  }

  void Write() {
    const Error error = connection_->Write(
        FormatRequest(call_.method, call_.target, call_.headers, call_.body));
    if (error) return FailLater(error);
    connection_->BeginReply().on_body = [this](absl::string_view bytes) {
      if (!Succeeded()) {
        absl::StrAppend(&quoted_,
                        bytes.substr(0, kMaxQuotedBytes - quoted_.size()));
      } else if (call_.on_body) {
        call_.on_body(bytes);
      }
    };
    Await(Waiter::wait_read, &PooledConnection::Read);
  }

  void Read() {
    const Error error = connection_->Advance(absl::MakeSpan(pool_.buffer_),
                                             [] { return false; });
    if (error && error != asio::error::would_block) return Fail(error);
    const ReplyParser& parser = connection_->parser();
    if (!parser.is_done()) {
      return Await(Waiter::wait_read, &PooledConnection::Read);
    }
    const absl::Status outcome =
        Succeeded() ? absl::OkStatus()
                    : absl::UnknownError(absl::StrCat(
                          "HTTP ", parser.head.status, " ", quoted_));
    if (parser.keep_alive()) {
      pool_.idle_.emplace_back(this, MonotonicNow());
    } else {
      Close();
    }
    std::exchange(call_, {}).done(outcome);
  }

  bool Succeeded() { return connection_->parser().head.status / 100 == 2; }

  void FailLater(const Error& error) {
    pool_.loop_.Post([self = shared_from_this(), error] {
      if (self->connection_.has_value()) self->Fail(error);
    });
  }

  void Fail(const Error& error) {
    Close();
    call_.done(
        absl::UnavailableError("the connection failed: " + error.message()));
  }

  ClientPool& pool_;
  // Empty before the first request, and after Close().
  std::optional<ClientConnection> connection_;
  // Borrows the connection's descriptor.
  Waiter waiter_;
  Call call_;
  // The beginning of an unsuccessful reply's body.
  std::string quoted_;
};

ClientPool::ClientPool(EventLoop& loop, int port)
    : loop_(loop), port_(port), buffer_(kReadBytes) {}

ClientPool::~ClientPool() {
  while (!all_.empty()) (*all_.begin())->Close();
}

void ClientPool::Send(Call call) {
  while (!idle_.empty()) {
    const auto [connection, since] = idle_.back();
    idle_.pop_back();
    if (MonotonicNow() - since < kMaxIdle) {
      return connection->Send(std::move(call));
    }
    connection->Close();
  }
  const auto connection = std::make_shared<PooledConnection>(*this);
  all_.insert(connection);
  connection->Send(std::move(call));
}

}  // namespace segue::http
