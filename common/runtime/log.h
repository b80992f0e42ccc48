// Writes logs to stderr, one line for each event, as key=value pairs or JSON.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <string>
#include <type_traits>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/string_view.h"

namespace segue {

struct LogField {
  template <typename Value>
  LogField(absl::string_view key, const Value& value)
      : key(key),
        value(absl::StrCat(value)),
        numeric(std::is_arithmetic_v<Value>) {}

  absl::string_view key;
  std::string value;
  bool numeric;
};

// LogWarning("disk failed", {{"disk", 3}, {"cause", status.message()}})
//
// `event` is a fixed phrase. After a burst it is limited to one line a second,
// which says how many were left out. Safe on any thread.
void LogInfo(absl::string_view event,
             std::initializer_list<LogField> fields = {});
void LogWarning(absl::string_view event,
                std::initializer_list<LogField> fields = {});
// For what has lost data or stopped the service, and will not mend itself.
void LogError(absl::string_view event,
              std::initializer_list<LogField> fields = {});

// These apply to the whole process. The format is text or json. The lowest
// level to write is info, warning or error. A bad value changes nothing.
absl::Status SetLogFormat(absl::string_view format);
absl::Status SetLogLevel(absl::string_view level);

// Warnings and errors so far, written or not.
int64_t WarningsLogged();

}  // namespace segue
