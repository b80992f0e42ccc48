// Parses the media of a Segue stream that was opened with "blocks".
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"

namespace segue::compare {

class BoxSplitter {
 public:
  // `on_event` takes each event's JSON whole, and `on_bytes` the stored bytes
  // as they come.
  BoxSplitter(std::function<void(const std::string&)> on_event,
              std::function<void(absl::string_view)> on_bytes)
      : on_event_(std::move(on_event)), on_bytes_(std::move(on_bytes)) {}

  // The media may be cut anywhere. After a failure it takes no more.
  absl::Status Take(absl::string_view media);

 private:
  std::function<void(const std::string&)> on_event_;
  std::function<void(absl::string_view)> on_bytes_;
  // The beginning of a box: its header, or all of an event.
  std::string head_;
  // Stored bytes still to come in this box.
  uint64_t rest_ = 0;
};

}  // namespace segue::compare
