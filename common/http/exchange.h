// One request and the sending of its answer.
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

// The connection under an exchange. No method calls back before it returns.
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
};

// Answer it with Respond(), or with Begin(), Write() and End(), now or later.
// Once it is over, as when the client has gone, these do nothing. The answer to
// HEAD loses its body here.
class Exchange {
 public:
  struct Watcher {
    // The client has taken all that was written.
    std::function<void()> on_drained;
    // Once, last: the answer has been sent, or never will be.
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

  // For whichever answer is given.
  void AddHeader(std::string name, std::string value);
  // Only while open(). The watcher is dropped when the exchange is over, so it
  // may own whatever produces the answer.
  void Watch(Watcher watcher);

  void Respond(Response response);
  // `head` has no body.
  void Begin(const Response& head, std::optional<int64_t> length);
  void Write(absl::Cord bytes);
  void End();
  // Answers with the error or, if too late for that, breaks the connection so
  // that the client cannot take a part for the whole.
  void Fail(const absl::Status& failure);

  // From the wire.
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
