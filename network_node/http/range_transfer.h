// Sends a range of a clip's stored bytes as an answer.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>

#include "common/http/exchange.h"
#include "network_node/playback/node_context.h"
#include "network_node/playback/range_reader.h"

namespace segue::http {

struct RangeTransfer {
  std::shared_ptr<RangeReader> reader;
  // The response head. It is held back until the first bytes are here, so that
  // a failure to get them can still be reported.
  Response head;
  int64_t offset = 0;
  int64_t length = 0;
  // Whether the reader keeps the rest of the last block for its next request.
  bool keep_last_block = false;
  // When set, takes the range's bytes in order and gives what is sent in their
  // place, so the answer has no stated length.
  std::function<absl::Cord(absl::Cord)> rewrite;
};

// Runs until the exchange is over. It reads only as fast as the client takes
// the bytes, so a stuck client holds a few reads and no disk time.
void StartTransfer(NodeContext& context, const ExchangePtr& exchange,
                   RangeTransfer transfer);

}  // namespace segue::http
