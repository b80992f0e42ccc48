// Makes the changes to the library that need no packaging.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "common/http/exchange.h"
#include "common/runtime/event_loop.h"
#include "tools/cluster/connection.h"
#include "tools/ingest/small_bodies.h"

namespace segue::ingest {

// Lives on its loop. It waits for the coordinator on a thread of its own, for
// one request at a time, and answers 503 if too many are waiting.
class Library {
 public:
  Library(EventLoop& loop, const std::string& coordinator)
      : loop_(loop), cluster_(coordinator, "") {}
  ~Library() { thread_.Stop(); }

  // These answer the request.
  void RemoveClip(const http::ExchangePtr& exchange, const std::string& name);
  void StoreStory(const http::ExchangePtr& exchange, const std::string& name);
  void RemoveStory(const http::ExchangePtr& exchange, const std::string& name);

  // Calls `then` if no clip has the name and the request is still open. If one
  // has, answers with `taken_status`.
  void IfNameIsFree(const http::ExchangePtr& exchange, const std::string& name,
                    int taken_status, const std::function<void()>& then);

 private:
  // Sends the response that `work` returns on the thread, or calls `then` if it
  // returns none.
  void Ask(const http::ExchangePtr& exchange,
           const std::function<std::optional<http::Response>()>& work,
           const std::function<void()>& then = nullptr);

  EventLoop& loop_;
  Connection cluster_;
  EventLoop thread_;
  SmallBodies bodies_;
  int64_t waiting_ = 0;
  Lifetime lifetime_;
};

}  // namespace segue::ingest
