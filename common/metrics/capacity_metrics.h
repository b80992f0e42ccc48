// The metrics of a node's capacity, which storage and network nodes share.
#pragma once

#include "common/metrics/metrics.h"
#include "common/model/node_capacity.h"

namespace segue {

inline void AddCapacityMetrics(const NodeCapacity& capacity,
                               MetricsPage& page) {
  static constexpr char kName[] = "segue_capacity_bytes_per_second";
  static constexpr char kHelp[] =
      "The video that the node can carry under each limit.";
  page.Gauge(kName, kHelp, capacity.processor_bytes_per_second,
             {{"limit", "processor"}});
  page.Gauge(kName, kHelp, capacity.network_bytes_per_second,
             {{"limit", "network"}});
  page.Gauge("segue_processor_capacity_measured",
             "Whether the processor's figure was measured under load.",
             capacity.processor_binds);
}

}  // namespace segue
