// Speaks HTTP/1.1 on one socket. Only listener.cc uses it.
#pragma once

#include <list>
#include <memory>
#include <optional>
#include <string>

#include "common/http/listener.h"
#include "common/http/request_parser.h"
#include "common/http/socket.h"

namespace segue::http {

// A read is pending unless input is waiting to be used, so a disconnect is
// nearly always seen at once. Pending operations keep the connection alive
// after Close(), but from then on it does not touch the ListenerState.
class Connection final : public ResponseSink,
                         public std::enable_shared_from_this<Connection> {
 public:
  // What a listener's connections share.
  struct ListenerState {
    EventLoop& loop;
    Limits limits;
    Listener::Handler handler;
    Listener::Counters counters;
    std::list<std::shared_ptr<Connection>> connections;
    // For the Date header; at most a second old.
    std::string date;
  };

  Connection(ListenerState& listener, std::unique_ptr<Socket> socket);

  // Adds itself to the listener's connections, which own it until Close().
  void Start();
  void CheckDeadline(absl::Time now);
  void Close();

  void SendHead(int status, const Fields& headers,
                std::optional<int64_t> length) override;
  void SendBody(absl::Cord bytes) override;
  void Finish() override;
  void Abort() override;
  int64_t backlog_bytes() const override {
    return sending_.size() + queued_.size();
  }
  bool TakeOver(const InputHandler& on_input) override;
  void ReadBody(const BodyHandler& then) override;

 private:
  enum class State {
    kIdle,
    kReceiving,
    kResponding,
    // The whole response is queued, but not all of it has been sent.
    kResponseQueued,
    kLingering,
    kClosed,
  };

  bool chunked() const { return length_unknown_ && !http_1_0_; }
  bool wants_request() const {
    return state_ == State::kIdle || state_ == State::kReceiving;
  }

  void EnterState(State state, absl::Duration time_allowed);
  void AwaitRequest();
  void Read();
  void OnRead(Socket::Outcome outcome, absl::string_view bytes);
  void Parse();
  void DeliverBody();
  void RejectBody(int status, absl::string_view reason);
  ExchangePtr BeginExchange(Request request);
  void Reject(int status, absl::string_view reason);
  void WriteSoon();
  void Write();
  void OnDrained();
  void AfterResponse();
  void ReleaseExchange();

  ListenerState& listener_;
  EventLoop& loop_;
  const std::unique_ptr<Socket> socket_;
  std::list<std::shared_ptr<Connection>>::iterator list_position_;
  const std::string peer_;
  State state_ = State::kIdle;
  absl::Time deadline_;

  char read_buffer_[2048];
  RequestParser parser_;
  bool reading_ = false;
  bool input_closed_ = false;
  // Of streamed bodies, since the last pause in reading.
  size_t burst_bytes_ = 0;
  // Set during that pause.
  std::unique_ptr<Timer> pause_;

  // Set while the exchange waits for a part of its streamed body.
  BodyHandler on_body_;
  absl::Time body_deadline_;
  bool owes_continue_ = false;
  // However much the client still sends, lingering ends then.
  absl::Time linger_limit_;

  ExchangePtr exchange_;
  // Set while the exchange speaks another protocol.
  InputHandler on_input_;
  bool http_1_0_ = false;
  bool keep_alive_ = true;
  bool length_unknown_ = false;
  // A write points into `sending_`, so new bytes wait in `queued_`.
  absl::Cord sending_;
  absl::Cord queued_;
  bool writing_ = false;
};

}  // namespace segue::http
