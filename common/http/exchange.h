// One HTTP request, and the means to send its response.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "absl/strings/cord.h"
#include "common/http/message.h"
#include "common/security/access_scope.h"

namespace segue::http {

using InputHandler = std::function<void(absl::string_view)>;
// Is given the next part of a request's body, which is empty at the body's end.
using BodyHandler = std::function<void(absl::Cord)>;

// The connection that a response is written to. No method calls back inline.
class ResponseSink {
 public:
  virtual ~ResponseSink() = default;

  // A body of no stated length is sent in chunks.
  virtual void SendHead(int status, const Fields& headers,
                        std::optional<int64_t> length) = 0;
  virtual void SendBody(absl::Cord bytes) = 0;
  virtual void Finish() = 0;
  virtual void Abort() = 0;
  virtual int64_t backlog_bytes() const = 0;
  // See Exchange::TakeOver().
  virtual bool TakeOver(const InputHandler& /*on_input*/) { return false; }
  // See Exchange::ReadBody().
  virtual void ReadBody(const BodyHandler& /*then*/) {}
};

// Answer with Respond(), or with Begin(), Write() and End(), now or later. They
// do nothing once the exchange is over, as when the client has disconnected.
// The body of a response to HEAD is dropped.
class Exchange {
 public:
  struct Watcher {
    // Called when everything written so far has gone to the socket.
    std::function<void()> on_drained;
    // Called once, last: the response has been sent, or never will be.
    std::function<void()> on_over;
  };

  Exchange(Request request, ResponseSink& sink)
      : request_(std::move(request)), sink_(&sink) {}

  const Request& request() const { return request_; }
  bool is_head() const { return request_.method == "HEAD"; }
  // Whether anything more can be sent.
  bool open() const { return sink_ != nullptr && !ended_; }
  bool begun() const { return begun_; }
  int64_t backlog_bytes() const;

  // What the client may watch: nothing, until the router has filled it in.
  security::AccessScope& scope() { return scope_; }

  // Adds a header to whichever response is sent, even an error.
  void AddHeader(std::string name, std::string value);
  // Call only while open(). The watcher is destroyed when the exchange is over,
  // so it may own whatever produces the response.
  void Watch(Watcher watcher);

  // For a request whose body is streamed, which is any PUT or PATCH. Asks for
  // the next part, so that the client sends no faster than the handler takes.
  // `then` runs once, later, or never if the exchange is over before that.
  void ReadBody(const BodyHandler& then) {
    if (open()) sink_->ReadBody(then);
  }

  void Respond(Response response);
  // Sends the status and headers. Without a `length`, the body is chunked.
  void Begin(const Response& head, std::optional<int64_t> length);
  void Write(absl::Cord bytes);
  void End();
  // Answers with the error or, if too late for that, breaks the connection so
  // that the client cannot take a part for the whole.
  void Fail(const absl::Status& failure);
  // In place of Begin(): leaves HTTP for another protocol. From then on Write()
  // sends bare bytes, the status line among them, and `on_input` is given the
  // client's. Returns false if the exchange has no connection of its own.
  bool TakeOver(const InputHandler& on_input);

  // Called by the connection.
  void OnDrained();
  void OnOver();

 private:
  const Request request_;
  ResponseSink* sink_;
  security::AccessScope scope_;
  Fields headers_;
  Watcher watcher_;
  bool begun_ = false;
  bool ended_ = false;
};

using ExchangePtr = std::shared_ptr<Exchange>;

}  // namespace segue::http
