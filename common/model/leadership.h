// What coordinators, nodes and commands must agree on about who leads.
#pragma once

#include <cstdint>

#include "absl/status/status.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/string_view.h"

namespace segue {

inline constexpr absl::string_view kIsStandby = " is a standby; ";

// How a coordinator that does not lead ends a call, having done nothing.
inline absl::Status StandbyRefusal(absl::string_view name,
                                   absl::string_view why) {
  return absl::UnavailableError(absl::StrCat(name, kIsStandby, why));
}

inline bool IsStandbyRefusal(const absl::Status& status) {
  return absl::IsUnavailable(status) &&
         absl::StrContains(status.message(), kIsStandby);
}

// Epochs only rise, so one near the end of the range must never be taken up.
inline absl::Status CheckEpochInRange(uint64_t epoch) {
  if (epoch < (uint64_t{1} << 53)) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(epoch, " is not an epoch"));
}

}  // namespace segue
