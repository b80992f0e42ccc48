// Names and classifies the roles that nodes state in their heartbeats.
#pragma once

#include "segue/v1/coordinator.pb.h"

namespace segue {

inline bool IsIngest(const v1::HeartbeatRequest& report) {
  return report.role() == v1::HeartbeatRequest::ROLE_INGEST;
}

// A heartbeat that states no role is taken for a storage node's.
inline bool IsStorage(const v1::HeartbeatRequest& report) {
  return report.role() != v1::HeartbeatRequest::ROLE_NETWORK &&
         !IsIngest(report);
}

// The name that certificates, metrics and JSON use for the role.
inline const char* RoleName(const v1::HeartbeatRequest& report) {
  if (IsStorage(report)) return "storage";
  return IsIngest(report) ? "ingest" : "network";
}

}  // namespace segue
