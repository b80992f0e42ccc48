#include "common/http/connection.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"

namespace segue::http {
namespace {

using Outcome = Socket::Outcome;

// Closing with unread input sends a TCP reset, which can overtake the response.
constexpr absl::Duration kLingerTime = absl::Seconds(2);
// Many clients read no response until they have sent the whole body.
constexpr absl::Duration kMaxLingerTime = absl::Seconds(30);

constexpr size_t kBodyReadBytes = 64 << 10;
// Reading pauses after each burst of a streamed body, so that a fast sender
// leaves most of the loop's time to the other connections.
constexpr size_t kBurstBytes = 256 << 10;
constexpr absl::Duration kPauseAfterBurst = absl::Milliseconds(1);

constexpr char kContinue[] = "HTTP/1.1 100 Continue\r\n\r\n";

}  // namespace

Connection::Connection(ListenerState& listener, std::unique_ptr<Socket> socket)
    : listener_(listener),
      loop_(listener.loop),
      socket_(std::move(socket)),
      peer_(socket_->Peer()),
      parser_(listener.limits.header_bytes, listener.limits.body_bytes) {}

void Connection::Start() {
  list_position_ = listener_.connections.insert(listener_.connections.end(),
                                                shared_from_this());
  if (++listener_.counters.connections > listener_.limits.connections) {
    Reject(503, absl::StrCat("this node has its limit of ",
                             listener_.limits.connections,
                             " connections; try another node"));
  } else {
    AwaitRequest();
  }
  Read();
}

void Connection::CheckDeadline(absl::Time now) {
  if (on_body_ && now >= body_deadline_) {
    return RejectBody(
        408, absl::StrCat("no more of the request's body came for ",
                          absl::FormatDuration(listener_.limits.idle_time)));
  }
  if (now < deadline_) return;
  if (state_ != State::kReceiving) return Close();
  Reject(408,
         absl::StrCat("send the whole request within ",
                      absl::FormatDuration(listener_.limits.request_time)));
}

void Connection::Close() {
  if (state_ == State::kClosed) return;
  state_ = State::kClosed;
  const auto self = shared_from_this();
  socket_->Close();
  pause_ = nullptr;
  listener_.connections.erase(list_position_);
  --listener_.counters.connections;
  ReleaseExchange();
}

void Connection::SendHead(int status, const Fields& headers,
                          std::optional<int64_t> length) {
  ++listener_.counters.responses[status / 100];
  std::string head = absl::StrCat(
      "HTTP/1.1 ", status, " ", ReasonPhrase(status),
      "\r\nDate: ", listener_.date, "\r\nX-Content-Type-Options: nosniff\r\n");
  for (const auto& [name, value] : headers) {
    absl::StrAppend(&head, name, ": ", value, "\r\n");
  }
  length_unknown_ = !length.has_value() && !exchange_->is_head();
  if (length.has_value()) {
    if (status != 204 && status != 304) {
      absl::StrAppend(&head, "Content-Length: ", *length, "\r\n");
    }
  } else if (http_1_0_) {
    keep_alive_ = false;
    // Only the end of the connection ends this body, so a failure must differ.
    socket_->ResetOnClose(true);
  } else {
    head += "Transfer-Encoding: chunked\r\n";
  }
  // The rest of an unread body must not be taken for the next request.
  if (parser_.in_body()) keep_alive_ = false;
  owes_continue_ = false;
  if (!keep_alive_) head += "Connection: close\r\n";
  if (keep_alive_ && http_1_0_) head += "Connection: keep-alive\r\n";
  queued_.Append(head += "\r\n");
  WriteSoon();
}

void Connection::SendBody(absl::Cord bytes) {
  if (chunked()) queued_.Append(absl::StrCat(absl::Hex(bytes.size()), "\r\n"));
  queued_.Append(std::move(bytes));
  if (chunked()) queued_.Append("\r\n");
  WriteSoon();
}

void Connection::Finish() {
  if (chunked()) queued_.Append("0\r\n\r\n");
  state_ = State::kResponseQueued;
  on_body_ = nullptr;
  WriteSoon();
}

void Connection::Abort() {
  loop_.Post([self = shared_from_this()] { self->Close(); });
}

bool Connection::TakeOver(const InputHandler& on_input) {
  if (http_1_0_ || input_closed_) return false;
  keep_alive_ = false;
  on_input_ = on_input;
  return true;
}

void Connection::ReadBody(const BodyHandler& then) {
  on_body_ = then;
  body_deadline_ = MonotonicNow() + listener_.limits.idle_time;
  if (std::exchange(owes_continue_, false)) {
    queued_.Append(kContinue);
    WriteSoon();
  }
  loop_.Post([self = shared_from_this()] {
    self->DeliverBody();
    self->Read();
  });
}

void Connection::EnterState(State state, absl::Duration time_allowed) {
  state_ = state;
  deadline_ = MonotonicNow() + time_allowed;
}

void Connection::AwaitRequest() {
  EnterState(State::kIdle, listener_.limits.idle_time);
  length_unknown_ = false;
}

void Connection::Read() {
  if (reading_ || pause_ || input_closed_ || state_ == State::kClosed) return;
  // Leaves pipelined requests, and a body that is not yet wanted, in the
  // kernel's buffer.
  const bool full = parser_.unparsed_bytes() > listener_.limits.header_bytes;
  if (full && !wants_request() && !on_body_ && state_ != State::kLingering) {
    return;
  }
  if (burst_bytes_ >= kBurstBytes) {
    burst_bytes_ = 0;
    pause_ = std::make_unique<Timer>(loop_);
    return pause_->After(kPauseAfterBurst, [this] {
      pause_ = nullptr;
      Read();
    });
  }
  reading_ = true;
  if (!parser_.in_body()) {
    return socket_->Read(
        absl::MakeSpan(read_buffer_),
        [self = shared_from_this()](Outcome outcome, size_t bytes) {
          self->OnRead(outcome, {self->read_buffer_, bytes});
        });
  }
  const std::shared_ptr<char[]> buffer(new char[kBodyReadBytes]);
  socket_->Read(
      {buffer.get(), kBodyReadBytes},
      [self = shared_from_this(), buffer](Outcome outcome, size_t bytes) {
        self->burst_bytes_ += bytes;
        self->OnRead(outcome, {buffer.get(), bytes});
      });
}

void Connection::OnRead(Outcome outcome, absl::string_view bytes) {
  reading_ = false;
  if (state_ == State::kClosed) return;
  if (outcome == Outcome::kEof || outcome == Outcome::kError) {
    // A client may close its sending side and still wait for an answer.
    input_closed_ = true;
    if (outcome == Outcome::kError || exchange_ == nullptr || length_unknown_ ||
        on_input_) {
      Close();
    }
    return DeliverBody();
  }
  if (outcome == Outcome::kNotTls && wants_request()) {
    Reject(400, "this port speaks HTTPS; use https:// in the URL");
  }
  if (on_input_) {
    on_input_(bytes);
  } else if (state_ == State::kLingering) {
    deadline_ = std::min(MonotonicNow() + kLingerTime, linger_limit_);
  } else {
    parser_.Add(bytes);
  }
  DeliverBody();
  Parse();
  Read();
}

void Connection::Parse() {
  if (!wants_request() || parser_.unparsed_bytes() == 0) return;
  if (state_ == State::kIdle) {
    EnterState(State::kReceiving, listener_.limits.request_time);
  }
  RequestParser::Result result = parser_.Parse();
  if (auto* complete = std::get_if<RequestParser::Complete>(&result)) {
    http_1_0_ = complete->http_1_0;
    keep_alive_ = complete->keep_alive;
    owes_continue_ = complete->expects_continue;
    complete->request.peer = peer_;
    listener_.handler(BeginExchange(std::move(complete->request)));
  } else if (const auto* bad = std::get_if<RequestParser::Malformed>(&result)) {
    Reject(bad->status, bad->reason);
  } else if (std::get<RequestParser::Incomplete>(result).expects_continue) {
    queued_.Append(kContinue);
    WriteSoon();
  }
}

void Connection::DeliverBody() {
  if (!on_body_ || !exchange_->open()) return;
  auto parsed = parser_.ParseBody();
  if (const auto* bad = std::get_if<RequestParser::Malformed>(&parsed)) {
    return RejectBody(bad->status, bad->reason);
  }
  auto& part = std::get<std::string>(parsed);
  if (!part.empty() || !parser_.in_body()) {
    std::exchange(on_body_, nullptr)(absl::Cord(std::move(part)));
  } else if (input_closed_) {
    RejectBody(400, "the connection ended before the request's body did");
  }
}

void Connection::RejectBody(int status, absl::string_view reason) {
  on_body_ = nullptr;
  if (exchange_->begun()) return Abort();
  exchange_->Respond(ErrorResponse(status, reason));
}

ExchangePtr Connection::BeginExchange(Request request) {
  EnterState(State::kResponding, absl::InfiniteDuration());
  return exchange_ = std::make_shared<Exchange>(std::move(request), *this);
}

void Connection::Reject(int status, absl::string_view reason) {
  keep_alive_ = false;
  BeginExchange({})->Respond(ErrorResponse(status, reason));
}

// Waits for the caller to finish, so that a head and its body share a write.
void Connection::WriteSoon() {
  if (std::exchange(writing_, true)) return;
  loop_.Post([self = shared_from_this()] { self->Write(); });
}

void Connection::Write() {
  if (state_ == State::kClosed) return;
  sending_.Append(std::exchange(queued_, {}));
  if (sending_.empty()) return OnDrained();
  if (!wants_request()) deadline_ = MonotonicNow() + listener_.limits.idle_time;
  socket_->Write(
      sending_, [self = shared_from_this()](Outcome outcome, size_t sent) {
        if (outcome != Outcome::kOk || self->state_ == State::kClosed) {
          return self->Close();
        }
        self->listener_.counters.sent_bytes += sent;
        self->sending_.RemovePrefix(sent);
        self->Write();
      });
}

void Connection::OnDrained() {
  writing_ = false;
  if (state_ == State::kResponding) {
    deadline_ = absl::InfiniteFuture();
    if (exchange_->begun()) exchange_->OnDrained();
  } else if (state_ == State::kResponseQueued) {
    ReleaseExchange();
    AfterResponse();
  }
}

void Connection::AfterResponse() {
  if (keep_alive_) {
    AwaitRequest();
    Parse();
  } else {
    EnterState(State::kLingering, kLingerTime);
    linger_limit_ =
        parser_.in_body() ? MonotonicNow() + kMaxLingerTime : deadline_;
    socket_->ResetOnClose(false);
    socket_->ShutdownSend();
  }
  if (input_closed_ && exchange_ == nullptr) return Close();
  Read();
}

void Connection::ReleaseExchange() {
  on_input_ = nullptr;
  on_body_ = nullptr;
  if (exchange_ != nullptr) std::exchange(exchange_, nullptr)->OnOver();
}

}  // namespace segue::http
