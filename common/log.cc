#include "common/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include "absl/strings/escaping.h"

namespace segue {
namespace {

spdlog::logger& Logger() {
  static spdlog::logger* const logger = [] {
    auto* made = new spdlog::logger(
        "segue", std::make_shared<spdlog::sinks::stderr_sink_mt>());
    made->set_pattern("time=%Y-%m-%dT%H:%M:%S.%eZ level=%l %v",
                      spdlog::pattern_time_type::utc);
    return made;
  }();
  return *logger;
}

std::string Quoted(absl::string_view text) {
  std::string escaped = absl::Utf8SafeCEscape(text);
  const bool plain =
      !text.empty() && escaped.find_first_of(" =\\") == std::string::npos;
  return plain ? escaped : absl::StrCat("\"", escaped, "\"");
}

void Log(spdlog::level::level_enum level, absl::string_view event,
         std::initializer_list<LogField> fields) {
  std::string line = absl::StrCat("event=", Quoted(event));
  for (const LogField& field : fields) {
    absl::StrAppend(&line, " ", field.key, "=", Quoted(field.value));
  }
  Logger().log(level, spdlog::string_view_t(line));
}

}  // namespace

void LogInfo(absl::string_view event, std::initializer_list<LogField> fields) {
  Log(spdlog::level::info, event, fields);
}

void LogWarning(absl::string_view event,
                std::initializer_list<LogField> fields) {
  Log(spdlog::level::warn, event, fields);
}

}  // namespace segue
