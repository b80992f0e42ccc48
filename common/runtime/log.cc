#include "common/runtime/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <atomic>
#include <chrono>
#include <map>
#include <nlohmann/json.hpp>
#include <utility>
#include <vector>

#include "absl/strings/escaping.h"
#include "absl/synchronization/mutex.h"
#include "common/runtime/environment.h"
#include "common/runtime/rate_limit.h"

namespace segue {
namespace {

// Enough for each disk of a large node that fails at once.
constexpr int kBurstLines = 50;

constexpr char kTextPattern[] = "time=%Y-%m-%dT%H:%M:%S.%eZ level=%l %v";
constexpr char kJsonPattern[] =
    R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l",%v})";

std::string TextPair(const LogField& field) {
  const std::string escaped = absl::Utf8SafeCEscape(field.value);
  const bool plain =
      !escaped.empty() && escaped.find_first_of(" =\\") == std::string::npos;
  const char* const quote = plain ? "" : "\"";
  return absl::StrCat(field.key, "=", quote, escaped, quote);
}

std::string JsonPair(const LogField& field) {
  using Json = nlohmann::json;
  // JSON has no infinity, and a path or a peer's message need not be UTF-8.
  return absl::StrCat(
      "\"", field.key, "\":",
      field.numeric && Json::accept(field.value)
          ? field.value
          : Json(field.value)
                .dump(-1, ' ', false, Json::error_handler_t::replace));
}

class Logger {
 public:
  static Logger& Get() {
    static Logger& logger = *new Logger;
    return logger;
  }

  void SetJson(bool json) {
    absl::MutexLock lock(&mutex_);
    json_ = json;
    out_.set_pattern(json ? kJsonPattern : kTextPattern,
                     spdlog::pattern_time_type::utc);
  }
  void SetLevel(spdlog::level::level_enum level) { out_.set_level(level); }
  int64_t warnings() const { return warnings_; }

  void Write(spdlog::level::level_enum level, absl::string_view event,
             std::vector<LogField> fields) {
    if (Environment* const simulated = Environment::Current()) {
      std::string text;
      for (const LogField& field : fields) {
        absl::StrAppend(&text, text.empty() ? "" : " ", TextPair(field));
      }
      return simulated->Log(level >= spdlog::level::warn, event, text);
    }
    if (level >= spdlog::level::warn) ++warnings_;
    if (!out_.should_log(level)) return;
    absl::MutexLock lock(&mutex_);
    Throttle& throttle = throttles_[std::string(event)];
    const absl::Time now =
        absl::UnixEpoch() +
        absl::FromChrono(std::chrono::steady_clock::now().time_since_epoch());
    if (now < throttle.limit.next()) {
      ++throttle.left_out;
      return;
    }
    throttle.limit.Count(now);
    if (throttle.left_out > 0) {
      fields.emplace_back("left_out", std::exchange(throttle.left_out, 0));
    }
    const auto pair = json_ ? JsonPair : TextPair;
    std::string line = pair({"event", event});
    for (const LogField& field : fields) {
      absl::StrAppend(&line, json_ ? "," : " ", pair(field));
    }
    out_.log(level, spdlog::string_view_t(line));
  }

 private:
  struct Throttle {
    RateLimit limit{kBurstLines, absl::Seconds(1)};
    int64_t left_out = 0;
  };

  Logger() { SetJson(false); }

  spdlog::logger out_{"segue",
                      std::make_shared<spdlog::sinks::stderr_sink_mt>()};
  std::atomic<int64_t> warnings_ = 0;
  absl::Mutex mutex_;
  bool json_ ABSL_GUARDED_BY(mutex_) = false;
  std::map<std::string, Throttle> throttles_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

void LogInfo(absl::string_view event, std::initializer_list<LogField> fields) {
  Logger::Get().Write(spdlog::level::info, event, fields);
}

void LogWarning(absl::string_view event,
                std::initializer_list<LogField> fields) {
  Logger::Get().Write(spdlog::level::warn, event, fields);
}

void LogError(absl::string_view event, std::initializer_list<LogField> fields) {
  Logger::Get().Write(spdlog::level::err, event, fields);
}

absl::Status SetLogFormat(absl::string_view format) {
  if (format != "text" && format != "json") {
    return absl::InvalidArgumentError("the log format is text or json");
  }
  Logger::Get().SetJson(format == "json");
  return absl::OkStatus();
}

absl::Status SetLogLevel(absl::string_view level) {
  if (level != "info" && level != "warning" && level != "error") {
    return absl::InvalidArgumentError(
        "the log level is info, warning or error");
  }
  Logger::Get().SetLevel(spdlog::level::from_str(std::string(level)));
  return absl::OkStatus();
}

int64_t WarningsLogged() { return Logger::Get().warnings(); }

}  // namespace segue
