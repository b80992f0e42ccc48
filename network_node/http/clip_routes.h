// The routes that serve stored clips to standard players.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "common/http/router.h"
#include "network_node/playback/node_context.h"
#include "network_node/playback/range_reader.h"

namespace segue::http {

class ClipRoutes {
 public:
  explicit ClipRoutes(NodeContext& context)
      : context_(context), readers_(context) {}

  // The routes must not be used once this is destroyed.
  std::vector<Route> Routes();

 private:
  // An HLS segment that is made from a range of stored bytes, which may be
  // empty.
  struct MadeSegment {
    std::string content_type;
    int64_t offset = 0;
    int64_t bytes = 0;
    // Where the range of a player's next request begins.
    int64_t next_offset = 0;
    // See RangeReaders::Continue().
    bool takes_sound = false;
    // As RangeTransfer::rewrite. It is called once for an empty range.
    std::function<absl::Cord(absl::Cord)> make;
  };

  // Calls `then` with the clip, or answers the exchange if the clip is missing
  // or forbidden.
  void WithClip(const ExchangePtr& exchange, const std::string& name,
                std::function<void(const ClipPtr&)> then);
  void SendVideo(const ExchangePtr& exchange, const ClipPtr& top);
  void SendPiece(const ExchangePtr& exchange, const ClipPtr& top);
  void SendMade(const ExchangePtr& exchange, const ClipPtr& clip,
                MadeSegment segment);
  void SendPlaylist(const ExchangePtr& exchange, const std::string& name);

  NodeContext& context_;
  RangeReaders readers_;
  Lifetime lifetime_;
};

}  // namespace segue::http
