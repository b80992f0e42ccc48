#include "common/http/web_socket.h"

#include <boost/asio/io_context.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/websocket/stream.hpp>
#include <deque>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace segue::http {
namespace {

namespace asio = boost::asio;
namespace beast = boost::beast;
using ErrorCode = boost::system::error_code;

constexpr size_t kMaxMessageBytes = 64 << 10;
constexpr size_t kMaxUnreadBytes = 1 << 20;
// Above this backlog, a write completes only when the connection has drained.
constexpr int64_t kMaxBacklogBytes = 256 << 10;
// Sharing a piece costs an allocation, which only pays for larger ones.
constexpr size_t kCopyBelowBytes = 512;

// Beast's handlers can only be moved, and std::function needs to copy.
template <typename Handler>
auto Copyable(Handler handler) {
  return [shared = std::make_shared<Handler>(std::move(handler))](
             auto... arguments) { (*shared)(arguments...); };
}

// Runs Beast's handlers as callbacks of the loop, which Asio's own executor
// would not keep apart from those that other threads run inline.
struct LoopExecutor {
  asio::execution_context& query(asio::execution::context_t /*unused*/) const {
    return loop->io();
  }
  static constexpr auto query(asio::execution::blocking_t /*unused*/) {
    return asio::execution::blocking_t::never;
  }
  template <typename Work>
  void execute(Work work) const {
    loop->Post(Copyable(std::move(work)));
  }
  bool operator==(const LoopExecutor&) const = default;

  EventLoop* loop;
};

// An exchange that has taken over its connection, as a stream for Beast.
class Transport {
 public:
  using executor_type = LoopExecutor;

  Transport(EventLoop& loop, ExchangePtr exchange)
      : loop_(loop), exchange_(std::move(exchange)) {}

  executor_type get_executor() { return {&loop_}; }
  Exchange& exchange() const { return *exchange_; }

  template <typename Buffers, typename Handler>
  void async_read_some(const Buffers& buffers, Handler handler) {
    into_ = beast::buffers_front(buffers);
    on_read_ = Copyable(std::move(handler));
    Advance();
  }

  template <typename Buffers, typename Handler>
  void async_write_some(const Buffers& buffers, Handler handler) {
    absl::Cord bytes;
    for (const asio::const_buffer buffer : beast::buffers_range_ref(buffers)) {
      const absl::string_view piece(static_cast<const char*>(buffer.data()),
                                    buffer.size());
      if (piece.size() < kCopyBelowBytes || payload_ == nullptr) {
        bytes.Append(piece);
      } else {
        bytes.Append(absl::MakeCordFromExternal(piece, [owner = payload_] {}));
      }
    }
    written_ = bytes.size();
    on_written_ = Copyable(std::move(handler));
    exchange_->Write(std::move(bytes));
    Advance();
  }

  // Names the owner of the large buffers that follow, so that none is copied.
  void SetPayload(std::shared_ptr<const absl::Cord> payload) {
    payload_ = std::move(payload);
  }

  void OnInput(absl::string_view bytes) {
    if (input_.size() > kMaxUnreadBytes) {
      return exchange_->Fail(absl::ResourceExhaustedError("too much input"));
    }
    input_.append(bytes.data(), bytes.size());
    Advance();
  }

  // Completes the operations that need wait no longer.
  void Advance() {
    const bool open = exchange_->open();
    const auto complete = [&](Done& done, size_t bytes) {
      loop_.Post(std::bind_front(std::exchange(done, nullptr),
                                 open ? ErrorCode() : asio::error::eof, bytes));
    };
    if (on_read_ && (!open || !input_.empty())) {
      const size_t bytes = asio::buffer_copy(into_, asio::buffer(input_));
      input_.erase(0, bytes);
      complete(on_read_, bytes);
    }
    if (on_written_ && exchange_->backlog_bytes() <= kMaxBacklogBytes) {
      complete(on_written_, written_);
    }
  }

  // Beast calls these two to end the connection.
  template <typename Handler>
  friend void async_teardown(beast::role_type /*role*/, Transport& transport,
                             Handler handler) {
    transport.exchange_->End();
    transport.loop_.Post(
        std::bind_front(Copyable(std::move(handler)), ErrorCode()));
  }
  friend void beast_close_socket(Transport& transport) {
    transport.exchange_->End();
  }

 private:
  using Done = std::function<void(ErrorCode, size_t)>;

  EventLoop& loop_;
  const ExchangePtr exchange_;
  std::string input_;
  asio::mutable_buffer into_;
  Done on_read_;
  std::shared_ptr<const absl::Cord> payload_;
  size_t written_ = 0;
  Done on_written_;
};

class WebSocket final : public ResponseSink,
                        public std::enable_shared_from_this<WebSocket> {
 public:
  WebSocket(EventLoop& loop, const ExchangePtr& upgrade,
            std::function<void(absl::string_view)> on_message)
      : stream_(loop, upgrade),
        on_message_(std::move(on_message)),
        messages_(std::make_shared<Exchange>(upgrade->request(), *this)) {
    stream_.binary(true);
    stream_.auto_fragment(false);
    stream_.read_message_max(kMaxMessageBytes);
  }

  ExchangePtr Start() {
    // The watcher owns this object for as long as input can come.
    if (!upgrade().TakeOver(
            std::bind_front(&Transport::OnInput, &stream_.next_layer()))) {
      return nullptr;
    }
    upgrade().Watch({.on_drained = [this] { OnDrained(); },
                     .on_over =
                         [self = shared_from_this()] {
                           self->stream_.next_layer().Advance();
                           self->messages_->OnOver();
                         }});
    beast::http::request<beast::http::empty_body> request;
    request.method_string(upgrade().request().method);
    for (const auto& [name, value] : upgrade().request().headers) {
      request.insert(name, value);
    }
    stream_.async_accept(request, Then(&WebSocket::OnAccepted));
    messages_->Begin({}, std::nullopt);
    return messages_;
  }

  void SendHead(int /*status*/, const Fields& /*headers*/,
                std::optional<int64_t> /*length*/) override {}
  void SendBody(absl::Cord bytes) override {
    queued_bytes_ += static_cast<int64_t>(bytes.size());
    queue_.push_back(std::make_shared<const absl::Cord>(std::move(bytes)));
    WriteNext();
  }
  void Finish() override {
    finishing_ = true;
    WriteNext();
  }
  void Abort() override { upgrade().Fail(absl::AbortedError("aborted")); }
  int64_t backlog_bytes() const override {
    return queued_bytes_ + upgrade().backlog_bytes();
  }

 private:
  Exchange& upgrade() const { return stream_.next_layer().exchange(); }

  // Makes a handler that takes the next step, or ends the connection.
  struct Step {
    void operator()(const ErrorCode& error, size_t /*bytes*/ = 0) const {
      if (error || !self->upgrade().open()) return self->upgrade().End();
      (*self.*next)();
    }

    std::shared_ptr<WebSocket> self;
    void (WebSocket::*next)();
  };
  Step Then(void (WebSocket::*next)()) { return {shared_from_this(), next}; }

  void OnAccepted() {
    writing_ = false;
    Read();
    WriteNext();
  }

  void Read() { stream_.async_read(message_, Then(&WebSocket::OnRead)); }

  void OnRead() {
    on_message_(
        {static_cast<const char*>(message_.data().data()), message_.size()});
    message_.clear();
    Read();
  }

  void WriteNext() {
    if (writing_) return;
    if (queue_.empty()) return finishing_ ? upgrade().End() : void();
    writing_ = true;
    std::vector<asio::const_buffer> buffers;
    for (const absl::string_view piece : queue_.front()->Chunks()) {
      buffers.emplace_back(piece.data(), piece.size());
    }
    stream_.next_layer().SetPayload(queue_.front());
    stream_.async_write(buffers, Then(&WebSocket::OnWritten));
  }

  void OnWritten() {
    writing_ = false;
    queued_bytes_ -= static_cast<int64_t>(queue_.front()->size());
    queue_.pop_front();
    stream_.next_layer().SetPayload(nullptr);
    WriteNext();
    if (backlog_bytes() == 0) messages_->OnDrained();
  }

  void OnDrained() {
    stream_.next_layer().Advance();
    if (backlog_bytes() == 0) messages_->OnDrained();
  }

  // `false` leaves compression out.
  beast::websocket::stream<Transport, false> stream_;
  const std::function<void(absl::string_view)> on_message_;
  const ExchangePtr messages_;
  beast::flat_buffer message_;
  std::deque<std::shared_ptr<const absl::Cord>> queue_;
  int64_t queued_bytes_ = 0;
  // The handshake is the first write.
  bool writing_ = true;
  bool finishing_ = false;
};

}  // namespace

ExchangePtr AcceptWebSocket(EventLoop& loop, const ExchangePtr& upgrade,
                            std::function<void(absl::string_view)> on_message) {
  return std::make_shared<WebSocket>(loop, upgrade, std::move(on_message))
      ->Start();
}

}  // namespace segue::http
