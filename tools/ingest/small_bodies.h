// Reads the bodies of requests that send a text file into memory.
#pragma once

#include <cstddef>

#include "common/http/exchange.h"
#include "common/runtime/event_loop.h"

namespace segue::ingest {

// Lives on its loop.
class SmallBodies {
 public:
  // Calls `then` with the whole body. Answers 413 itself to one of more than
  // `max_bytes`, and 503 while too many such requests are unanswered.
  void Read(const http::ExchangePtr& exchange, size_t max_bytes,
            const http::BodyHandler& then);

 private:
  int open_ = 0;
  Lifetime lifetime_;
};

}  // namespace segue::ingest
