#include "tools/bench/compare/http_client.h"

#include <utility>
// Asio 1.81 needs the header above.
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/http/basic_parser.hpp>
#include <optional>
#include <set>
#include <vector>

#include "absl/strings/str_cat.h"

namespace segue::compare {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using asio::ip::tcp;
using Error = boost::system::error_code;
using Text = boost::beast::string_view;

constexpr size_t kReadBytes = 256 << 10;
constexpr size_t kMaxQuotedBytes = 300;
// Servers close a connection that has been idle for a minute.
constexpr absl::Duration kMaxIdle = absl::Seconds(30);

// Hands the body on from the read buffer, uncopied.
class Answer final : public http::basic_parser<false> {
 public:
  explicit Answer(std::function<void(absl::string_view)> on_body)
      : on_body_(std::move(on_body)) {
    eager(true);
    body_limit(boost::none);
  }

  absl::Status Outcome() const {
    if (succeeded()) return absl::OkStatus();
    return {status_ == 503   ? absl::StatusCode::kResourceExhausted
            : status_ == 409 ? absl::StatusCode::kAborted
                             : absl::StatusCode::kUnknown,
            absl::StrCat("HTTP ", status_, " ", quoted_)};
  }

 private:
  bool succeeded() const { return status_ / 100 == 2; }

  void on_response_impl(int status, Text, int, Error&) override {
    status_ = status;
  }
  size_t on_body_impl(Text bytes, Error&) override {
    if (!succeeded()) {
      quoted_.append(bytes.substr(0, kMaxQuotedBytes - quoted_.size()));
    } else if (on_body_) {
      on_body_({bytes.data(), bytes.size()});
    }
    return bytes.size();
  }
  size_t on_chunk_body_impl(uint64_t, Text bytes, Error& error) override {
    return on_body_impl(bytes, error);
  }
  void on_request_impl(http::verb, Text, Text, int, Error&) override {}
  void on_field_impl(http::field, Text, Text, Error&) override {}
  void on_header_impl(Error&) override {}
  void on_body_init_impl(const boost::optional<uint64_t>&, Error&) override {}
  void on_chunk_header_impl(uint64_t, Text, Error&) override {}
  void on_finish_impl(Error&) override {}

  const std::function<void(absl::string_view)> on_body_;
  int status_ = 0;
  std::string quoted_;
};

std::string Format(const HttpClient::Request& request) {
  std::string text = absl::StrCat(request.method, " ", request.target,
                                  " HTTP/1.1\r\nHost: 127.0.0.1\r\n");
  if (!request.range.empty()) {
    absl::StrAppend(&text, "Range: ", request.range, "\r\n");
  }
  if (!request.body.empty()) {
    absl::StrAppend(&text, "Content-Type: application/json\r\nContent-Length: ",
                    request.body.size(), "\r\n");
  }
  return absl::StrCat(text, "\r\n", request.body);
}

}  // namespace

struct HttpClient::Pool {
  EventLoop& loop;
  tcp::endpoint server;
  std::set<std::shared_ptr<Connection>> all;
  // The latest last, each with the time since when.
  std::vector<std::pair<Connection*, absl::Time>> idle;
  // Shared, so that it stays in the CPU's cache.
  std::vector<char> buffer;
};

class HttpClient::Connection : public std::enable_shared_from_this<Connection> {
 public:
  explicit Connection(Pool& pool) : pool_(pool), socket_(pool.loop.io()) {}

  void Send(Request request) {
    outgoing_ = Format(request);
    answer_.emplace(std::move(request.on_body));
    done_ = std::move(request.done);
    if (socket_.is_open()) return Write();
    socket_.async_connect(pool_.server, Then(&Connection::OnConnected));
  }

  // The pool may go after this.
  void Close() {
    closed_ = true;
    Error ignored;
    socket_.close(ignored);
    pool_.all.erase(shared_from_this());
  }

 private:
  struct Continuation {
    void operator()(const Error& error, size_t = 0) const {
      if (self->closed_) return;
      const EventLoop::Turn turn(self->pool_.loop);
      error ? self->Fail(error) : (self.get()->*step)();
    }

    std::shared_ptr<Connection> self;
    void (Connection::*step)();
  };

  Continuation Then(void (Connection::*step)()) {
    return {shared_from_this(), step};
  }

  void OnConnected() {
    Error error;
    socket_.set_option(tcp::no_delay(true), error);
    socket_.non_blocking(true, error);
    error ? Fail(error) : Write();
  }

  void Write() {
    asio::async_write(socket_, asio::buffer(outgoing_),
                      Then(&Connection::AwaitBytes));
  }

  void AwaitBytes() {
    socket_.async_wait(tcp::socket::wait_read, Then(&Connection::Read));
  }

  void Read() {
    char* const buffer = pool_.buffer.data();
    const size_t kept = unparsed_.copy(buffer, kReadBytes);
    Error error;
    const size_t count = socket_.read_some(
        asio::buffer(buffer + kept, kReadBytes - kept), error);
    if (error == asio::error::would_block) return AwaitBytes();
    asio::const_buffer rest(buffer, kept + count);
    while (!error && rest.size() > 0 && !answer_->is_done()) {
      rest += answer_->put(rest, error);
    }
    if (error && error != http::error::need_more) return Fail(error);
    unparsed_.assign(static_cast<const char*>(rest.data()), rest.size());
    if (!answer_->is_done()) return AwaitBytes();
    if (answer_->keep_alive()) {
      pool_.idle.emplace_back(this, MonotonicNow());
    } else {
      Close();
    }
    std::exchange(done_, nullptr)(answer_->Outcome());
  }

  void Fail(const Error& error) {
    Close();
    done_(absl::UnavailableError("the connection failed: " + error.message()));
  }

  Pool& pool_;
  tcp::socket socket_;
  bool closed_ = false;
  std::string outgoing_;
  // The beginning of a header.
  std::string unparsed_;
  std::optional<Answer> answer_;
  std::function<void(absl::Status)> done_;
};

HttpClient::HttpClient(EventLoop& loop, int port)
    : pool_(new Pool{.loop = loop,
                     .server = {asio::ip::address_v4::loopback(),
                                static_cast<uint16_t>(port)},
                     .buffer = std::vector<char>(kReadBytes)}) {}

HttpClient::~HttpClient() {
  while (!pool_->all.empty()) (*pool_->all.begin())->Close();
}

void HttpClient::Send(Request request) {
  while (!pool_->idle.empty()) {
    const auto [connection, since] = pool_->idle.back();
    pool_->idle.pop_back();
    if (MonotonicNow() - since < kMaxIdle) {
      return connection->Send(std::move(request));
    }
    connection->Close();
  }
  const auto connection = std::make_shared<Connection>(*pool_);
  pool_->all.insert(connection);
  connection->Send(std::move(request));
}

}  // namespace segue::compare
