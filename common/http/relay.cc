#include "common/http/relay.h"

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "segue/v1/relay.pb.h"

namespace segue::http {
namespace {

using Piece = rpc::Bulk<v1::ForwardResponse>;
using WireFields = google::protobuf::RepeatedPtrField<v1::HttpField>;

constexpr char kRelayedHeader[] = "Segue-Relayed";
constexpr size_t kMaxPieceBytes = 256 << 10;
constexpr char kPrefixHeader[] = "X-Forwarded-Prefix";
// How much of a request's body the owner asks for beyond what its handler has
// taken.
constexpr int64_t kWindowBytes = 1 << 20;
// No more of a request's body is read while this much waits for the transport.
constexpr int64_t kMaxQueuedBytes = 64 << 10;

void ToWire(const Fields& fields, WireFields& wire) {
  for (const auto& [name, value] : fields) {
    v1::HttpField& field = *wire.Add();
    field.set_name(name);
    field.set_value(value);
  }
}

Fields FromWire(const WireFields& wire) {
  Fields fields;
  for (const v1::HttpField& field : wire) {
    fields.emplace_back(field.name(), field.value());
  }
  return fields;
}

v1::ForwardRequest ToWire(Request request, const RelayTarget& target) {
  if (target.prefix.has_value()) {
    std::erase_if(request.headers, [](const auto& field) {
      return absl::EqualsIgnoreCase(field.first, kPrefixHeader);
    });
    request.headers.emplace_back(kPrefixHeader, *target.prefix);
  }
  v1::ForwardRequest message;
  v1::ForwardRequest::Request& wire = *message.mutable_request();
  wire.set_method(request.method);
  for (const std::string& part : request.target.path) wire.add_path(part);
  ToWire(request.target.query, *wire.mutable_query());
  ToWire(request.headers, *wire.mutable_headers());
  wire.set_body(request.body);
  wire.set_peer(request.peer);
  return message;
}

Request FromWire(const v1::ForwardRequest::Request& wire) {
  return {.method = wire.method(),
          .target = {.path = {wire.path().begin(), wire.path().end()},
                     .query = FromWire(wire.query())},
          .headers = FromWire(wire.headers()),
          .body = wire.body(),
          .peer = wire.peer()};
}

// The end of a call on the node that the client reached.
struct Outbound : std::enable_shared_from_this<Outbound> {
  void OnPiece(Piece piece) {
    if (piece.message.wanted_body_bytes() > 0) {
      wanted_body_bytes = piece.message.wanted_body_bytes();
      return ReadBodyIfWanted();
    }
    if (!exchange->begun()) {
      const v1::ForwardResponse::Head& head = piece.message.head();
      if (head.status() < 200 || head.status() > 599) {
        return OnEnd(absl::InternalError("its answer has no HTTP status"));
      }
      exchange->Begin(
          {.status = head.status(), .headers = FromWire(head.headers())},
          head.length() < 0 ? std::nullopt : std::optional(head.length()));
    }
    received_bytes += static_cast<int64_t>(piece.data.size());
    exchange->Write(std::move(piece.data));
  }

  void OnEnd(const absl::Status& status) const {
    if (exchange->begun()) {
      return status.ok() ? exchange->End() : exchange->Fail(status);
    }
    // The status is not quoted, because it names an inside address.
    exchange->Respond(
        ErrorResponse(target.failure_status,
                      absl::StrCat(target.name, " does not answer (",
                                   absl::StatusCodeToString(status.code()),
                                   "); ", target.advice)));
  }

  void OnDrained() {
    v1::ForwardRequest message;
    message.set_delivered_bytes(received_bytes);
    call.Write(message);
  }

  void ReadBodyIfWanted() {
    if (reading_body || body_ended || sent_body_bytes >= wanted_body_bytes ||
        call.queued_bytes() >= kMaxQueuedBytes) {
      return;
    }
    reading_body = true;
    exchange->ReadBody(std::bind_front(&Outbound::OnBody, shared_from_this()));
  }

  void OnBody(const absl::Cord& part) {
    reading_body = false;
    body_ended = part.empty();
    sent_body_bytes += static_cast<int64_t>(part.size());
    v1::ForwardRequest message;
    absl::CopyCordToString(part, message.mutable_body_part());
    message.set_body_end(body_ended);
    call.Write(message);
    ReadBodyIfWanted();
  }

  ExchangePtr exchange;
  RelayTarget target;
  rpc::Stream<Piece, v1::ForwardRequest> call;
  int64_t received_bytes = 0;
  int64_t wanted_body_bytes = 0;
  int64_t sent_body_bytes = 0;
  bool reading_body = false;
  bool body_ended = false;
};

// The end of a call on the owner. The call's handlers own it.
class Inbound final : public ResponseSink,
                      public std::enable_shared_from_this<Inbound> {
 public:
  using Call = rpc::Stream<v1::ForwardRequest, Piece>;

  Inbound(EventLoop& loop, Call call) : loop_(loop), call_(std::move(call)) {}

  void Start(const std::function<void(const ExchangePtr&)>& handler) {
    const auto self = shared_from_this();
    call_.Listen(
        {.on_message =
             [self, handler](v1::ForwardRequest message) {
               if (self->exchange_ != nullptr) {
                 return self->OnLaterMessage(message);
               }
               Request request = FromWire(message.request());
               request.headers.emplace_back(kRelayedHeader, "1");
               self->exchange_ =
                   std::make_shared<Exchange>(std::move(request), *self);
               handler(self->exchange_);
             },
         .on_end =
             [self](const absl::Status&) {
               self->on_body_ = nullptr;
               if (self->exchange_ != nullptr) self->exchange_->OnOver();
             },
         .on_half_close =
             [this] {
               if (exchange_ != nullptr) return;
               call_.Finish(absl::InvalidArgumentError("no request was sent"));
             }});
  }

  void SendHead(int status, const Fields& headers,
                std::optional<int64_t> length) override {
    Piece piece;
    v1::ForwardResponse::Head& head = *piece.message.mutable_head();
    head.set_status(status);
    ToWire(headers, *head.mutable_headers());
    head.set_length(length.value_or(-1));
    call_.Write(piece);
  }
  void SendBody(absl::Cord bytes) override {
    sent_bytes_ += static_cast<int64_t>(bytes.size());
    for (size_t at = 0; at < bytes.size(); at += kMaxPieceBytes) {
      call_.Write({.data = bytes.Subcord(at, kMaxPieceBytes)});
    }
  }
  void Finish() override { call_.Finish(); }
  void Abort() override {
    call_.Finish(absl::AbortedError("the response broke off"));
    loop_.Post([self = shared_from_this()] { self->exchange_->OnOver(); });
  }
  int64_t backlog_bytes() const override {
    return sent_bytes_ - delivered_bytes_;
  }
  void ReadBody(const BodyHandler& then) override {
    on_body_ = then;
    // Asking in large steps saves messages.
    if (!body_ended_ &&
        wanted_body_bytes_ - taken_body_bytes_ <= kWindowBytes / 2) {
      wanted_body_bytes_ = taken_body_bytes_ + kWindowBytes;
      Piece piece;
      piece.message.set_wanted_body_bytes(wanted_body_bytes_);
      call_.Write(piece);
    }
    loop_.Post([self = shared_from_this()] { self->DeliverBody(); });
  }

 private:
  void OnLaterMessage(v1::ForwardRequest& message) {
    if (message.body_part().empty() && !message.body_end()) {
      return OnDelivered(message.delivered_bytes());
    }
    if (!exchange_->open() || body_ended_) return;
    if (!message.body_part().empty() &&
        taken_body_bytes_ + static_cast<int64_t>(body_.size()) >=
            wanted_body_bytes_) {
      return exchange_->Fail(absl::InternalError(
          "a network node relayed more of the body than was asked for"));
    }
    body_.Append(std::move(*message.mutable_body_part()));
    body_ended_ = message.body_end();
    DeliverBody();
  }

  void DeliverBody() {
    if (!on_body_ || !exchange_->open()) return;
    if (body_.empty() && !body_ended_) return;
    absl::Cord part = body_.Subcord(0, kMaxPieceBytes);
    body_.RemovePrefix(part.size());
    taken_body_bytes_ += static_cast<int64_t>(part.size());
    std::exchange(on_body_, nullptr)(std::move(part));
  }

  void OnDelivered(int64_t bytes) {
    delivered_bytes_ = std::clamp(bytes, delivered_bytes_, sent_bytes_);
    if (backlog_bytes() == 0) exchange_->OnDrained();
  }

  EventLoop& loop_;
  Call call_;
  ExchangePtr exchange_;
  int64_t sent_bytes_ = 0;
  int64_t delivered_bytes_ = 0;
  // What has come of a streamed body, and the handler has not yet taken.
  absl::Cord body_;
  BodyHandler on_body_;
  int64_t wanted_body_bytes_ = 0;
  int64_t taken_body_bytes_ = 0;
  bool body_ended_ = false;
};

}  // namespace

void Relay::Forward(const ExchangePtr& exchange, const std::string& address,
                    const RelayTarget& target) {
  const auto outbound = std::make_shared<Outbound>();
  outbound->exchange = exchange;
  outbound->target = target;
  outbound->call =
      channels_.To(address).OpenStream<v1::ForwardRequest, Piece>();
  outbound->call.Listen(
      {.on_message = std::bind_front(&Outbound::OnPiece, outbound.get()),
       .on_end = std::bind_front(&Outbound::OnEnd, outbound.get()),
       .on_drained =
           std::bind_front(&Outbound::ReadBodyIfWanted, outbound.get())});
  outbound->call.Write(ToWire(exchange->request(), target));
  ++forwarding_;
  // The watcher owns the call, which is cancelled if the client goes.
  exchange->Watch({.on_drained = [outbound] { outbound->OnDrained(); },
                   .on_over = [this] { --forwarding_; }});
}

void ServeRelayed(EventLoop& loop, rpc::Server& server,
                  std::function<void(const ExchangePtr&)> handler) {
  server.HandleStream<v1::ForwardRequest, Piece>(
      loop, [&loop, handler = std::move(handler)](Inbound::Call call) {
        std::make_shared<Inbound>(loop, std::move(call))->Start(handler);
      });
}

bool WasRelayed(const Request& request) {
  return request.Header(kRelayedHeader).has_value();
}

}  // namespace segue::http
