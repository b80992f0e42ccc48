// Servers' logs: one line of key=value pairs an event, on stderr.
#pragma once

#include <initializer_list>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/string_view.h"

namespace segue {

struct LogField {
  LogField(absl::string_view key, const absl::AlphaNum& value)
      : key(key), value(value.Piece()) {}

  absl::string_view key;
  std::string value;
};

// LogWarning("disk failed", {{"disk", 3}, {"cause", status.message()}})
void LogInfo(absl::string_view event,
             std::initializer_list<LogField> fields = {});
void LogWarning(absl::string_view event,
                std::initializer_list<LogField> fields = {});

}  // namespace segue
