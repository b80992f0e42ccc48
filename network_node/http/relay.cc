#include "network_node/http/relay.h"

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "segue/v1/relay.pb.h"

namespace segue::http {
namespace {

using Piece = rpc::Bulk<v1::ForwardResponse>;
using WireFields = google::protobuf::RepeatedPtrField<v1::HttpField>;

constexpr char kRelayedHeader[] = "Segue-Relayed";
constexpr size_t kMaxPieceBytes = 256 << 10;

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

v1::ForwardRequest ToWire(const Request& request) {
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
struct Outbound {
  void OnPiece(Piece piece) {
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
    exchange->Respond(ErrorResponse(
        502, absl::StrCat("the network node that has this id does not answer (",
                          absl::StatusCodeToString(status.code()),
                          "); open another stream")));
  }

  void OnDrained() {
    v1::ForwardRequest message;
    message.set_delivered_bytes(received_bytes);
    call.Write(message);
  }

  ExchangePtr exchange;
  rpc::Stream<Piece, v1::ForwardRequest> call;
  int64_t received_bytes = 0;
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
             [self, handler](const v1::ForwardRequest& message) {
               if (self->exchange_ != nullptr) {
                 return self->OnDelivered(message.delivered_bytes());
               }
               Request request = FromWire(message.request());
               request.headers.emplace_back(kRelayedHeader, "1");
               self->exchange_ =
                   std::make_shared<Exchange>(std::move(request), *self);
               handler(self->exchange_);
             },
         .on_end =
             [self](const absl::Status&) {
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

 private:
  void OnDelivered(int64_t bytes) {
    delivered_bytes_ = std::clamp(bytes, delivered_bytes_, sent_bytes_);
    if (backlog_bytes() == 0) exchange_->OnDrained();
  }

  EventLoop& loop_;
  Call call_;
  ExchangePtr exchange_;
  int64_t sent_bytes_ = 0;
  int64_t delivered_bytes_ = 0;
};

}  // namespace

void Relay::Forward(const ExchangePtr& exchange, const std::string& address) {
  const auto outbound = std::make_shared<Outbound>(Outbound{
      exchange, channels_.To(address).OpenStream<v1::ForwardRequest, Piece>()});
  outbound->call.Listen(
      {.on_message = std::bind_front(&Outbound::OnPiece, outbound.get()),
       .on_end = std::bind_front(&Outbound::OnEnd, outbound.get())});
  outbound->call.Write(ToWire(exchange->request()));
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
