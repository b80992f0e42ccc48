// The JSON body of a request to a stream, or of a player's report.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "common/model/story_counts.h"
#include "common/model/story_variables.h"
#include "network_node/adaptation/slice_sender.h"

namespace segue::http {

// The fields are those of docs/reference/http.md. Empty text means "not given".
struct StreamRequestBody {
  enum class Kind { kOpen, kJump, kQueue, kPrefetch, kSpeed };

  std::string clip;
  std::string story;
  std::string scene;
  std::optional<int> choice;
  std::optional<StoryVariables> variables;
  std::optional<absl::Duration> at;
  std::optional<absl::Duration> until;
  int speed = 1;
  std::string tag;
  bool keep_open = false;
  bool events = false;
  std::optional<bool> browser;
  std::optional<absl::Duration> dwell;
  bool blocks = false;
  bool from_keyframe = false;
  std::optional<uint64_t> version;
  std::optional<bool> exact;
  std::optional<int> height;
  // Given and empty, it asks for the default sound track.
  std::optional<std::string> audio;
  bool adaptive = false;
  bool chromium = false;
  uint32_t opening = 0;
};

// Refuses a field that this kind of request does not have, by name.
absl::StatusOr<StreamRequestBody> ParseStreamRequest(
    absl::string_view body, StreamRequestBody::Kind kind);

absl::StatusOr<PlayerReport> ParseReport(absl::string_view body);

// Reads a player's report of a step through a story.
absl::StatusOr<StoryStep> ParseStep(absl::string_view body);

}  // namespace segue::http
