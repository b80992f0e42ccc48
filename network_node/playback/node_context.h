// The parts of a network node that every way of delivery uses.
#pragma once

#include <cstdint>
#include <string>

#include "common/event_loop.h"
#include "common/rpc/channel.h"
#include "network_node/departure.h"
#include "network_node/fetcher.h"
#include "network_node/library.h"
#include "network_node/node_stats.h"
#include "network_node/schedule_link.h"
#include "network_node/seats.h"

namespace segue {

// Made, used and destroyed on `loop` alone.
struct Core {
  struct Options {
    std::string coordinator;
    int64_t cache_bytes = int64_t{64} << 20;
    int64_t max_viewers = 10000;
  };

  Core(EventLoop& loop, const Options& options);

  EventLoop& loop;
  // For the Coordinator service: listings, status, the table.
  rpc::Channel coordinator;
  NodeStats stats;
  ScheduleLink link;
  Fetcher fetcher;
  Seats seats;
  Library library;
  Departure departure{loop};
};

}  // namespace segue
