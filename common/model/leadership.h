// The errors and checks that all roles share about which coordinator leads.
#pragma once

#include <cstdint>

#include "absl/status/status.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/string_view.h"

namespace segue {

inline constexpr absl::string_view kIsStandby = " is a standby; ";

// The error with which a standby refuses a call, having done nothing.
inline absl::Status StandbyRefusal(absl::string_view name,
                                   absl::string_view why) {
  return absl::UnavailableError(absl::StrCat(name, kIsStandby, why));
}

inline bool IsStandbyRefusal(const absl::Status& status) {
  return absl::IsUnavailable(status) &&
         absl::StrContains(status.message(), kIsStandby);
}

// An epoch numbers a leader's term and only rises, so a huge one is refused.
inline absl::Status CheckEpochInRange(uint64_t epoch) {
  if (epoch < (uint64_t{1} << 53)) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(epoch, " is not an epoch"));
}

}  // namespace segue
