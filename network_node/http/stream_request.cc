#include "network_node/http/stream_request.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/model/story.h"
#include "common/runtime/status.h"

namespace segue::http {
namespace {

using Json = nlohmann::json;
using Kind = StreamRequestBody::Kind;

constexpr size_t kMaxTextBytes = 255;
// Thirty years, and far from overflow.
constexpr double kMaxSeconds = 1e9;
constexpr int64_t kMaxHeight = 1 << 16;
constexpr int64_t kMaxChoice = 1 << 16;
constexpr int64_t kMaxOpening = (int64_t{1} << 32) - 1;
// The greatest whole number that JavaScript holds exactly.
constexpr int64_t kMaxReceived = (int64_t{1} << 53) - 1;

std::vector<std::string> FieldsOf(Kind kind) {
  if (kind == Kind::kSpeed) return {"speed", "tag"};
  std::vector<std::string> fields = {"clip",   "scene", "at",      "until",
                                     "speed",  "tag",   "version", "exact",
                                     "height", "audio"};
  if (kind == Kind::kJump || kind == Kind::kPrefetch) {
    fields.emplace_back("opening");
  }
  fields.insert(fields.end(), {"choice", "variables"});
  if (kind == Kind::kOpen) {
    fields.insert(fields.end(), {"story", "keep_open", "events", "browser"});
    fields.insert(fields.end(), {"dwell", "blocks", "from_keyframe"});
    fields.insert(fields.end(), {"adaptive", "chromium"});
  }
  return fields;
}

absl::Status MustBe(absl::string_view what) {
  return absl::InvalidArgumentError(absl::StrCat("must be ", what));
}

absl::Status Read(const Json& value, std::string& text) {
  if (value.is_string()) text = value.get<std::string>();
  return text.empty() || text.size() > kMaxTextBytes
             ? MustBe(
                   absl::StrCat("a string of 1 to ", kMaxTextBytes, " bytes"))
             : absl::OkStatus();
}

absl::Status Read(const Json& value, std::optional<absl::Duration>& time) {
  if (!value.is_number() || value.get<double>() < 0) {
    return MustBe("a number of seconds, 0 or more");
  }
  // Rounded, so that a time that Segue gave out names the same keyframe again.
  time = absl::Microseconds(
      std::llround(std::min(value.get<double>(), kMaxSeconds) * 1e6));
  return absl::OkStatus();
}

absl::Status Read(const Json& value, bool& flag) {
  if (!value.is_boolean()) return MustBe("true or false");
  flag = value.get<bool>();
  return absl::OkStatus();
}

// The session checks them against the story.
absl::Status Read(const Json& value, StoryVariables& variables) {
  const auto refusal = [] {
    return MustBe(absl::StrCat(
        "an object of at most ", kMaxStoryVariables,
        " names, each with true, false, a word or a whole number from -",
        kMaxStoryNumber, " to ", kMaxStoryNumber));
  };
  if (!value.is_object() || value.size() > size_t{kMaxStoryVariables}) {
    return refusal();
  }
  for (const auto& [name, held] : value.get_ref<const Json::object_t&>()) {
    if (name.size() > kMaxTextBytes) return refusal();
    if (held.is_boolean()) {
      variables[name] = held.get<bool>();
    } else if (held.is_number_integer() &&
               std::abs(held.get<double>()) <= kMaxStoryNumber) {
      variables[name] = held.get<int64_t>();
    } else if (std::string word; Read(held, word).ok()) {
      variables[name] = word;
    } else {
      return refusal();
    }
  }
  return absl::OkStatus();
}

template <typename Number>
absl::Status ReadCount(const Json& value, int64_t most, Number& count) {
  if (!value.is_number_integer() || value < 0 || value > most) {
    return MustBe(absl::StrCat("a whole number from 0 to ", most));
  }
  count = value.get<Number>();
  return absl::OkStatus();
}

absl::Status ReadSpeed(const Json& value, int& speed) {
  const double number = value.is_number() ? value.get<double>() : 0;
  const double size = std::abs(number);
  if (number != 1 && (size < 2 || size > 32 || size != std::floor(size))) {
    return MustBe("1, or a whole number from 2 to 32 or from -2 to -32");
  }
  speed = static_cast<int>(number);
  return absl::OkStatus();
}

absl::Status ReadField(const std::string& name, const Json& value,
                       StreamRequestBody& request) {
  if (name == "clip") return Read(value, request.clip);
  if (name == "story") return Read(value, request.story);
  if (name == "scene") return Read(value, request.scene);
  if (name == "choice") {
    return ReadCount(value, kMaxChoice, request.choice.emplace());
  }
  if (name == "variables") return Read(value, request.variables.emplace());
  if (name == "at") return Read(value, request.at);
  if (name == "until") return Read(value, request.until);
  if (name == "speed") return ReadSpeed(value, request.speed);
  if (name == "tag") return Read(value, request.tag);
  if (name == "keep_open") return Read(value, request.keep_open);
  if (name == "events") return Read(value, request.events);
  if (name == "blocks") return Read(value, request.blocks);
  if (name == "from_keyframe") return Read(value, request.from_keyframe);
  if (name == "exact") return Read(value, request.exact.emplace());
  if (name == "adaptive") return Read(value, request.adaptive);
  if (name == "chromium") return Read(value, request.chromium);
  if (name == "height") {
    return ReadCount(value, kMaxHeight, request.height.emplace());
  }
  if (name == "audio") {
    std::string& audio = request.audio.emplace();
    return value == "" ? absl::OkStatus() : Read(value, audio);
  }
  if (name == "opening") return ReadCount(value, kMaxOpening, request.opening);
  if (name == "version") {
    return value.is_string() && absl::SimpleHexAtoi(value.get<std::string>(),
                                                    &request.version.emplace())
               ? absl::OkStatus()
               : MustBe("the version of an earlier start");
  }
  if (name == "dwell") {
    return Read(value, request.dwell).ok() &&
                   request.dwell > absl::ZeroDuration()
               ? absl::OkStatus()
               : MustBe("a number of seconds above 0");
  }
  return Read(value, request.browser.emplace());
}

absl::Status ReadField(const std::string& name, const Json& value,
                       PlayerReport& report) {
  if (name == "received") {
    return ReadCount(value, kMaxReceived, report.received_bytes);
  }
  if (name == "height") return ReadCount(value, kMaxHeight, report.height);
  if (name == "playing") return Read(value, report.playing);
  std::optional<absl::Duration> time;
  RETURN_IF_ERROR(Read(value, time));
  (name == "buffered" ? report.buffered : report.received_at) =
      time.value_or(absl::ZeroDuration());
  return absl::OkStatus();
}

absl::Status ReadField(const std::string& name, const Json& value,
                       StoryStep& step) {
  if (name == "scene") return Read(value, step.scene);
  if (name == "from") return Read(value, step.from);
  if (name == "choice")
    return ReadCount(value, kMaxChoices - 1, step.choice.emplace());
  using Cause = StoryStep::Cause;
  for (const auto& [word, cause] : {std::pair("start", Cause::kStart),
                                    {"choice", Cause::kChoice},
                                    {"default", Cause::kDefault},
                                    {"back", Cause::kBack},
                                    {"jump", Cause::kJump},
                                    {"finish", Cause::kFinish}}) {
    if (value != word) continue;
    step.cause = cause;
    return absl::OkStatus();
  }
  return MustBe("start, choice, default, back, jump or finish");
}

// Reads a JSON object that has only these fields into `into`, and returns it.
template <typename Body>
absl::StatusOr<Json> ReadObject(absl::string_view body,
                                const std::vector<std::string>& fields,
                                absl::string_view example, Body& into) {
  Json json = Json::parse(body.begin(), body.end(), nullptr,
                          /*allow_exceptions=*/false);
  if (!json.is_object()) {
    return absl::InvalidArgumentError(
        absl::StrCat(json.is_discarded() ? "the body is not valid JSON"
                                         : "the body is not a JSON object",
                     "; send one like ", example));
  }
  for (const auto& [name, value] : json.get_ref<const Json::object_t&>()) {
    if (std::ranges::find(fields, name) == fields.end()) {
      return absl::InvalidArgumentError(
          absl::StrCat("unknown field \"", name, "\"; this request has ",
                       absl::StrJoin(fields, ", ")));
    }
    if (value.is_null()) continue;
    if (const absl::Status read = ReadField(name, value, into); !read.ok()) {
      return absl::InvalidArgumentError(
          absl::StrCat("\"", name, "\" ", read.message()));
    }
  }
  return absl::StatusOr<Json>(absl::in_place, std::move(json));
}

absl::Status CheckTogether(const StreamRequestBody& request, Kind kind) {
  const bool in_story = !request.story.empty() || !request.scene.empty() ||
                        request.choice.has_value();
  if (in_story && !request.clip.empty()) {
    return absl::InvalidArgumentError(
        R"(give either "clip" or a story's scene, not both)");
  }
  if (kind == Kind::kOpen && request.clip.empty() && request.story.empty()) {
    return absl::InvalidArgumentError(
        R"(say what to play, as in {"clip": "NAME"} or {"story": "NAME"})");
  }
  if (request.adaptive && (request.blocks || !request.events)) {
    return absl::InvalidArgumentError(
        R"(an "adaptive" stream needs "events", and cannot be "blocks")");
  }
  if (kind == Kind::kPrefetch && (request.opening == 0 || request.speed != 1)) {
    return absl::InvalidArgumentError(
        R"(give the "opening" a number above 0, and no "speed")");
  }
  // A jump may give only a time, to move within what is playing.
  const bool seeks = kind == Kind::kJump && request.at.has_value();
  if (kind != Kind::kSpeed && !seeks && !in_story && request.clip.empty()) {
    return absl::InvalidArgumentError(
        R"(say what to play, as in {"clip": "NAME", "at": 0})");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<StreamRequestBody> ParseStreamRequest(absl::string_view body,
                                                     Kind kind) {
  const char* const example =
      kind == Kind::kSpeed ? R"({"speed": 8})" : R"({"clip": "NAME", "at": 0})";
  StreamRequestBody request;
  ASSIGN_OR_RETURN(const Json json,
                   ReadObject(body, FieldsOf(kind), example, request));
  if (kind == Kind::kSpeed && !json.contains("speed")) {
    return absl::InvalidArgumentError(
        absl::StrCat("give the speed, as in ", example));
  }
  RETURN_IF_ERROR(CheckTogether(request, kind));
  return request;
}

absl::StatusOr<PlayerReport> ParseReport(absl::string_view body) {
  PlayerReport report;
  RETURN_IF_ERROR(
      ReadObject(body,
                 {"received", "received_at", "buffered", "playing", "height"},
                 R"({"received": 0, "buffered": 0, "playing": true})", report)
          .status());
  return report;
}

absl::StatusOr<StoryStep> ParseStep(absl::string_view body) {
  const char* const example = R"({"cause": "start", "scene": "NAME"})";
  StoryStep step;
  ASSIGN_OR_RETURN(
      const Json json,
      ReadObject(body, {"cause", "scene", "from", "choice"}, example, step));
  if (step.scene.empty() || json.value("cause", Json()).is_null()) {
    return absl::InvalidArgumentError(
        absl::StrCat("give the cause and the scene, as in ", example));
  }
  return step;
}

}  // namespace segue::http
