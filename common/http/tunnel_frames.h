// The wire format of a tunnel; see docs/reference/http.md.
#pragma once

#include <cstdint>
#include <optional>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "absl/strings/string_view.h"
#include "common/http/message.h"

namespace segue::http {

// A line of JSON from the client.
struct ClientFrame {
  uint32_t id = 0;
  // Empty if the frame cancels the request `id`. An error if the frame is well
  // formed and its target is not.
  std::optional<absl::StatusOr<Request>> request;
};

absl::StatusOr<ClientFrame> ParseClientFrame(absl::string_view line);

enum class FrameKind : uint8_t { kKeepAlive, kHead, kBody, kEnd, kAbort };

// Makes a frame for the client: the kind in one byte, the request's id and the
// payload's length in four each, big-endian, and then the payload.
absl::Cord ServerFrame(FrameKind kind, uint32_t id, absl::Cord payload = {});
absl::Cord HeadFrame(uint32_t id, int status, const Fields& headers);

}  // namespace segue::http
