// Servers' logs: one line an event, on stderr, as key=value pairs or JSON.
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
// `event` is a fixed phrase. One that comes in a flood is cut to a line a
// second, which says how many were left out. Any thread.
void LogInfo(absl::string_view event,
             std::initializer_list<LogField> fields = {});
void LogWarning(absl::string_view event,
                std::initializer_list<LogField> fields = {});
// For what has lost data or stopped the service, and will not mend itself.
void LogError(absl::string_view event,
              std::initializer_list<LogField> fields = {});

// For the whole process. The format is text or json; the level, which is the
// least that is written, is info, warning or error. A refusal changes nothing.
absl::Status SetLogFormat(absl::string_view format);
absl::Status SetLogLevel(absl::string_view level);

// Warnings and errors so far, written or not.
int64_t WarningsLogged();

}  // namespace segue
