// Converts a node's capacity to and from its form in a heartbeat.
#pragma once

#include "common/model/node_capacity.h"
#include "segue/v1/coordinator.pb.h"

namespace segue {

// Leaves out a processor limit that is only a guess.
inline v1::CapacityReport ToProto(const NodeCapacity& capacity) {
  v1::CapacityReport report;
  if (capacity.processor_binds) {
    report.set_processor_bytes_per_second(capacity.processor_bytes_per_second);
  }
  if (capacity.network_bytes_per_second < kUnlimited) {
    report.set_network_bytes_per_second(capacity.network_bytes_per_second);
  }
  return report;
}

// A figure that is absent, or is not a positive number, sets no limit.
inline NodeCapacity FromProto(const v1::CapacityReport& report) {
  const auto limit = [](double rate) { return rate > 0 ? rate : kUnlimited; };
  const double processor = limit(report.processor_bytes_per_second());
  return {processor, processor < kUnlimited,
          limit(report.network_bytes_per_second())};
}

}  // namespace segue
