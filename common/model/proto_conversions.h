// Converts durations, urgencies and statuses to and from protocol messages.
#pragma once

#include <cstdint>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "common/model/stream_contract.h"
#include "segue/v1/storage.pb.h"

namespace segue {

inline int64_t ToMicros(absl::Duration duration) {
  return absl::ToInt64Microseconds(duration);
}

inline v1::Urgency ToProto(Urgency urgency) {
  switch (urgency) {
    case Urgency::kUrgent:
      return v1::URGENCY_URGENT;
    case Urgency::kStart:
      return v1::URGENCY_START;
    case Urgency::kSpare:
      return v1::URGENCY_SPARE;
    default:
      return v1::URGENCY_TIMED;
  }
}

inline Urgency FromProto(v1::Urgency urgency) {
  switch (urgency) {
    case v1::URGENCY_URGENT:
      return Urgency::kUrgent;
    case v1::URGENCY_START:
      return Urgency::kStart;
    case v1::URGENCY_SPARE:
      return Urgency::kSpare;
    default:
      return Urgency::kTimed;
  }
}

// For messages with the fields `code` and `reason`.
template <typename Message>
absl::Status StatusIn(const Message& message) {
  return {static_cast<absl::StatusCode>(message.code()), message.reason()};
}

template <typename Message>
void SetStatus(const absl::Status& status, Message& message) {
  message.set_code(static_cast<int>(status.code()));
  message.set_reason(std::string(status.message()));
}

}  // namespace segue
