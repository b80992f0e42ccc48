#include "network_node/http/listener.h"

#include <netinet/tcp.h>
#include <sys/resource.h>

#include <algorithm>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
#include <list>
#include <optional>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "common/listen_address.h"
#include "common/log.h"
#include "common/status.h"
#include "network_node/http/conditions.h"

namespace segue::http {
namespace {

namespace asio = boost::asio;
namespace beast = boost::beast;
using asio::ip::tcp;
using ErrorCode = boost::system::error_code;

// Closing with unread input sends a reset, which can overtake the answer.
constexpr absl::Duration kLingerTime = absl::Seconds(2);
// Connections over the limit that are told why; further ones are just closed.
constexpr int64_t kMaxTurnedAway = 64;
constexpr int64_t kOtherFiles = 256;

class Connection;

// What the connections share.
struct Site {
  Limits limits;
  Listener::Handler handler;
  Listener::Counters counters;
  std::list<std::shared_ptr<Connection>> connections;
  // For the Date header; at most a second old.
  std::string date = FormatDate(absl::Now());
};

void SetOptions(tcp::socket& socket) {
  const auto set = [&socket](int level, int name, int value) {
    setsockopt(socket.native_handle(), level, name, &value, sizeof(value));
  };
  set(IPPROTO_TCP, TCP_NODELAY, 1);
  // Otherwise the kernel hides megabytes of a stuck client's backlog.
  set(IPPROTO_TCP, TCP_NOTSENT_LOWAT, 256 << 10);
  // Finds a paused viewer whose machine has vanished.
  set(SOL_SOCKET, SO_KEEPALIVE, 1);
  set(IPPROTO_TCP, TCP_KEEPIDLE, 10);
  set(IPPROTO_TCP, TCP_KEEPINTVL, 2);
  set(IPPROTO_TCP, TCP_KEEPCNT, 3);
}

// A read is nearly always pending, so that a client's leaving is seen at once.
// Pending operations keep it alive after Close(), when it no longer touches the
// site.
class Connection : public Wire,
                   public std::enable_shared_from_this<Connection> {
 public:
  Connection(Site& site, tcp::socket socket)
      : site_(site), socket_(std::move(socket)) {}

  void Start() {
    place_ =
        site_.connections.insert(site_.connections.end(), shared_from_this());
    SetOptions(socket_);
    ErrorCode ignored;
    peer_ = socket_.remote_endpoint(ignored).address().to_string();
    if (++site_.counters.connections > site_.limits.connections) {
      Reject(503, absl::StrCat("this node has its limit of ",
                               site_.limits.connections,
                               " connections; try another node"));
    } else {
      AwaitRequest();
    }
    Read();
  }

  void CheckDeadline(absl::Time now) {
    if (now < deadline_) return;
    if (state_ != State::kReceiving) return Close();
    Reject(408, absl::StrCat("send the whole request within ",
                             absl::FormatDuration(site_.limits.request_time)));
  }

  void Close() {
    if (state_ == State::kClosed) return;
    state_ = State::kClosed;
    const auto self = shared_from_this();
    ErrorCode ignored;
    socket_.close(ignored);
    site_.connections.erase(place_);
    --site_.counters.connections;
    ReleaseExchange();
  }

  void SendHead(int status, const Fields& headers,
                std::optional<int64_t> length) override {
    ++site_.counters.responses[status / 100];
    std::string head = absl::StrCat(
        "HTTP/1.1 ", status, " ",
        std::string(obsolete_reason(beast::http::int_to_status(status))),
        "\r\nDate: ", site_.date, "\r\nX-Content-Type-Options: nosniff\r\n");
    for (const auto& [name, value] : headers) {
      absl::StrAppend(&head, name, ": ", value, "\r\n");
    }
    endless_ = !length.has_value() && !exchange_->is_head();
    if (length.has_value()) {
      if (status != 204 && status != 304) {
        absl::StrAppend(&head, "Content-Length: ", *length, "\r\n");
      }
    } else if (old_client_) {
      keep_alive_ = false;
    } else {
      head += "Transfer-Encoding: chunked\r\n";
    }
    if (!keep_alive_) head += "Connection: close\r\n";
    if (keep_alive_ && old_client_) head += "Connection: keep-alive\r\n";
    queued_.Append(head += "\r\n");
    WriteSoon();
  }

  void SendBody(absl::Cord bytes) override {
    if (chunked()) {
      queued_.Append(absl::StrCat(absl::Hex(bytes.size()), "\r\n"));
    }
    queued_.Append(std::move(bytes));
    if (chunked()) queued_.Append("\r\n");
    WriteSoon();
  }

  void Finish() override {
    if (chunked()) queued_.Append("0\r\n\r\n");
    state_ = State::kAnswered;
    WriteSoon();
  }

  void Abort() override {
    asio::post(socket_.get_executor(),
               [self = shared_from_this()] { self->Close(); });
  }

  int64_t backlog_bytes() const override {
    return sending_.size() + queued_.size();
  }

 private:
  enum class State {
    kIdle,
    kReceiving,
    kAnswering,
    // All of the answer is queued.
    kAnswered,
    kLingering,
    kClosed,
  };

  bool chunked() const { return endless_ && !old_client_; }
  bool wants_request() const {
    return state_ == State::kIdle || state_ == State::kReceiving;
  }

  void Enter(State state, absl::Duration time_allowed) {
    state_ = state;
    deadline_ = MonotonicNow() + time_allowed;
  }

  void AwaitRequest() {
    Enter(State::kIdle, site_.limits.idle_time);
    endless_ = false;
    header_bytes_ = 0;
    parser_.emplace();
    parser_->header_limit(site_.limits.header_bytes);
    parser_->body_limit(site_.limits.body_bytes);
  }

  void Read() {
    if (reading_ || input_over_ || state_ == State::kClosed) return;
    // Requests sent ahead wait in the kernel.
    const bool full =
        std::cmp_greater(input_.size(), site_.limits.header_bytes);
    if (full && !wants_request()) return;
    reading_ = true;
    socket_.async_read_some(
        asio::buffer(landing_),
        [self = shared_from_this()](const ErrorCode& error, size_t bytes) {
          self->OnRead(error, bytes);
        });
  }

  void OnRead(const ErrorCode& error, size_t bytes) {
    reading_ = false;
    if (state_ == State::kClosed) return;
    if (error) {
      // A client may close its sending side and still wait for an answer.
      input_over_ = true;
      if (error != asio::error::eof || exchange_ == nullptr || endless_) {
        Close();
      }
      return;
    }
    if (state_ != State::kLingering) {
      input_.commit(asio::buffer_copy(input_.prepare(bytes),
                                      asio::buffer(landing_, bytes)));
    }
    Parse();
    Read();
  }

  void Parse() {
    while (wants_request() && input_.size() > 0) {
      if (state_ == State::kIdle) {
        Enter(State::kReceiving, site_.limits.request_time);
      }
      const bool had_header = parser_->is_header_done();
      ErrorCode error;
      const size_t used = parser_->put(input_.data(), error);
      input_.consume(used);
      // Beast counts only what it has not yet parsed against its limit.
      if (!had_header) header_bytes_ += used;
      if (header_bytes_ > site_.limits.header_bytes ||
          std::cmp_greater(input_.size(), MaxUnparsedBytes())) {
        error = beast::http::error::header_limit;
      }
      if (error == beast::http::error::need_more) return;
      if (error) return Reject(error);
      if (parser_->is_done()) return Dispatch();
      if (!had_header &&
          beast::iequals(parser_->get()["Expect"], "100-continue")) {
        queued_.Append("HTTP/1.1 100 Continue\r\n\r\n");
        WriteSoon();
      }
    }
  }

  // Beast puts no bound on a chunk's extensions and trailers.
  int64_t MaxUnparsedBytes() const {
    return site_.limits.header_bytes + site_.limits.body_bytes +
           sizeof(landing_);
  }

  void Dispatch() {
    auto message = parser_->release();
    old_client_ = message.version() < 11;
    keep_alive_ = message.keep_alive();
    absl::StatusOr<Target> target = ParseTarget(std::string(message.target()));
    if (!target.ok()) return Reject(400, target.status().message());
    Request request{.method = std::string(message.method_string()),
                    .target = *std::move(target),
                    .body = std::move(message.body()),
                    .peer = peer_};
    for (const auto& field : message) {
      request.headers.emplace_back(field.name_string(), field.value());
    }
    site_.handler(BeginExchange(std::move(request)));
  }

  ExchangePtr BeginExchange(Request request) {
    Enter(State::kAnswering, absl::InfiniteDuration());
    return exchange_ = std::make_shared<Exchange>(std::move(request), *this);
  }

  void Reject(const ErrorCode& error) {
    if (error == beast::http::error::header_limit) {
      Reject(431, absl::StrCat("the request's headers are over the limit of ",
                               site_.limits.header_bytes, " bytes"));
    } else if (error == beast::http::error::body_limit) {
      Reject(413, absl::StrCat("the request's body is over the limit of ",
                               site_.limits.body_bytes, " bytes"));
    } else {
      Reject(400, "the request is not valid HTTP/1.1: " + error.message());
    }
  }

  void Reject(int status, absl::string_view reason) {
    keep_alive_ = false;
    BeginExchange({})->Respond(ErrorResponse(status, reason));
  }

  // Waits for the caller to finish, so that a head and its body share a write.
  void WriteSoon() {
    if (std::exchange(writing_, true)) return;
    asio::post(socket_.get_executor(),
               [self = shared_from_this()] { self->Write(); });
  }

  void Write() {
    if (state_ == State::kClosed) return;
    sending_.Append(std::exchange(queued_, {}));
    if (sending_.empty()) return OnDrained();
    if (!wants_request()) deadline_ = MonotonicNow() + site_.limits.idle_time;
    // As many as Asio passes to one system call.
    constexpr size_t kMaxBuffers = 64;
    std::vector<asio::const_buffer> buffers;
    for (const absl::string_view chunk : sending_.Chunks()) {
      buffers.emplace_back(chunk.data(), chunk.size());
      if (buffers.size() == kMaxBuffers) break;
    }
    socket_.async_write_some(buffers, [self = shared_from_this()](
                                          const ErrorCode& error, size_t sent) {
      if (error || self->state_ == State::kClosed) return self->Close();
      self->site_.counters.sent_bytes += sent;
      self->sending_.RemovePrefix(sent);
      self->Write();
    });
  }

  void OnDrained() {
    writing_ = false;
    if (state_ == State::kAnswering) {
      deadline_ = absl::InfiniteFuture();
      exchange_->OnDrained();
    } else if (state_ == State::kAnswered) {
      ReleaseExchange();
      MoveOn();
    }
  }

  void MoveOn() {
    if (keep_alive_) {
      AwaitRequest();
      Parse();
    } else {
      Enter(State::kLingering, kLingerTime);
      input_.clear();
      ErrorCode ignored;
      socket_.shutdown(tcp::socket::shutdown_send, ignored);
    }
    if (input_over_ && exchange_ == nullptr) return Close();
    Read();
  }

  void ReleaseExchange() {
    if (exchange_ != nullptr) std::exchange(exchange_, nullptr)->OnOver();
  }

  Site& site_;
  tcp::socket socket_;
  std::list<std::shared_ptr<Connection>>::iterator place_;
  std::string peer_;
  State state_ = State::kIdle;
  absl::Time deadline_;

  char landing_[2048];
  beast::flat_buffer input_;
  std::optional<beast::http::request_parser<beast::http::string_body>> parser_;
  int64_t header_bytes_ = 0;
  bool reading_ = false;
  bool input_over_ = false;

  ExchangePtr exchange_;
  // HTTP/1.0, which has no chunks.
  bool old_client_ = false;
  bool keep_alive_ = true;
  // The answer has no stated length.
  bool endless_ = false;
  // A write points into `sending_`, so new bytes wait in `queued_`.
  absl::Cord sending_;
  absl::Cord queued_;
  bool writing_ = false;
};

// Raises the limit on open files as far as allowed.
int64_t ConnectionsThatFit(int64_t wanted) {
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
  const int64_t fit = std::min<rlim_t>(files.rlim_cur, 1 << 30) - kOtherFiles;
  if (fit >= wanted) return wanted;
  LogWarning("the limit on open files lowers the limit on HTTP connections",
             {{"connections", fit}});
  return fit;
}

class TcpListener : public Listener {
 public:
  TcpListener(EventLoop& loop, const Limits& limits, Handler handler)
      : site_{.limits = limits, .handler = std::move(handler)},
        acceptor_(loop.io()),
        retry_(loop),
        tick_(loop) {
    site_.limits.connections = ConnectionsThatFit(limits.connections);
  }

  ~TcpListener() override {
    while (!site_.connections.empty()) site_.connections.front()->Close();
  }

  absl::Status Listen(const ListenAddress& address) {
    const std::string host(
        absl::StripSuffix(absl::StripPrefix(address.host, "["), "]"));
    try {
      const tcp::endpoint endpoint =
          *tcp::resolver(acceptor_.get_executor())
               .resolve(host, absl::StrCat(address.port),
                        tcp::resolver::numeric_service)
               .begin();
      acceptor_ = tcp::acceptor(acceptor_.get_executor(), endpoint);
      address_ =
          absl::StrCat(address.host, ":", acceptor_.local_endpoint().port());
    } catch (const boost::system::system_error& error) {
      return absl::UnavailableError(
          absl::StrCat("cannot listen on ", address.host, ":", address.port,
                       ": ", error.code().message()));
    }
    Accept();
    Tick();
    return absl::OkStatus();
  }

  const std::string& address() const override { return address_; }
  const Counters& counters() const override { return site_.counters; }

 private:
  void Accept() {
    acceptor_.async_accept(
        lifetime_.Guard([this](const ErrorCode& error, tcp::socket socket) {
          if (error) {
            return retry_.After(absl::Milliseconds(50), [this] { Accept(); });
          }
          if (site_.counters.connections <
              site_.limits.connections + kMaxTurnedAway) {
            std::make_shared<Connection>(site_, std::move(socket))->Start();
          }
          Accept();
        }));
  }

  // One sweep costs less than a timer that each write would have to move.
  void Tick() {
    site_.date = FormatDate(absl::Now());
    const absl::Time now = MonotonicNow();
    for (auto next = site_.connections.begin();
         next != site_.connections.end();) {
      (*next++)->CheckDeadline(now);
    }
    tick_.After(absl::Milliseconds(500), [this] { Tick(); });
  }

  Site site_;
  tcp::acceptor acceptor_;
  std::string address_;
  Timer retry_;
  Timer tick_;
  Lifetime lifetime_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Listener>> Listener::Start(
    EventLoop& loop, const std::string& address, const Limits& limits,
    Handler handler) {
  ASSIGN_OR_RETURN(const ListenAddress parsed, ParseListenAddress(address));
  RETURN_IF_ERROR(CheckCanListen(parsed));
  auto listener =
      std::make_unique<TcpListener>(loop, limits, std::move(handler));
  RETURN_IF_ERROR(listener->Listen(parsed));
  return listener;
}

}  // namespace segue::http
