#include "tools/ingest/title_options.h"

#include <algorithm>
#include <filesystem>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/model/clip_record.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "tools/packager/ladder.h"
#include "tools/subtitles/language.h"

namespace segue::ingest {
namespace {

constexpr absl::string_view kKeys[] = {
    "replace", "renditions",      "audio_track",      "default_audio_track",
    "salvage", "common_encoding", "subtitle_encoding"};

// A key without a value is true, as in "?salvage".
absl::Status SetSwitch(const std::string& value, bool& option) {
  option = true;
  return value.empty() || absl::SimpleAtob(value, &option)
             ? absl::OkStatus()
             : absl::InvalidArgumentError("must be true or false");
}

absl::Status Set(const std::string& key, const std::string& value,
                 TitleOptions& options) {
  if (key == "replace") return SetSwitch(value, options.replace);
  if (key == "salvage") return SetSwitch(value, options.salvage);
  if (key == "common_encoding")
    return SetSwitch(value, options.common_encoding);
  if (key == "renditions") {
    options.renditions = value;
    return packager::ParseLadder(value).status();
  }
  if (key == "subtitle_encoding") {
    options.subtitle_encoding = value;
    return std::ranges::all_of(value, absl::ascii_isgraph) &&
                   IsEncodingName(value)
               ? absl::OkStatus()
               : absl::InvalidArgumentError(
                     "must name an encoding, such as Windows-1251 or GBK");
  }
  int track = 0;
  if (!absl::SimpleAtoi(value, &track) || track < 1) {
    return absl::InvalidArgumentError("must be a track's number, from 1");
  }
  options.audio_track = track;
  options.only_audio_track = key == "audio_track";
  return absl::OkStatus();
}

}  // namespace

bool IsTitleOption(absl::string_view key) {
  return std::ranges::count(kKeys, key) > 0;
}

absl::StatusOr<TitleOptions> ParseTitleOptions(const std::string& name,
                                               const http::Fields& fields) {
  RETURN_IF_ERROR(CheckName(name));
  TitleOptions options{.name = name};
  for (const auto& [key, value] : fields) {
    if (!IsTitleOption(key)) {
      return absl::InvalidArgumentError(
          absl::StrCat("there is no option '", key, "'; the options are ",
                       absl::StrJoin(kKeys, ", ")));
    }
    RETURN_IF_ERROR(Annotate(Set(key, value, options), key));
  }
  return options;
}

absl::StatusOr<std::string> SubtitleName(absl::string_view track) {
  const bool forced = absl::ConsumeSuffix(&track, kForcedEnding);
  const std::optional<std::string> tag = LanguageTag(track);
  if (tag.has_value()) return absl::StrCat(*tag, forced ? kForcedEnding : "");
  return absl::InvalidArgumentError(absl::StrCat(
      "'", track, "' is not a language; use a code such as de, ger or pt-BR"));
}

http::Fields ToFields(const TitleOptions& options) {
  const auto text = [](bool on) { return on ? "true" : "false"; };
  http::Fields fields = {{"replace", text(options.replace)},
                         {"salvage", text(options.salvage)},
                         {"common_encoding", text(options.common_encoding)}};
  if (!options.renditions.empty()) {
    fields.emplace_back("renditions", options.renditions);
  }
  if (!options.subtitle_encoding.empty()) {
    fields.emplace_back("subtitle_encoding", options.subtitle_encoding);
  }
  if (options.audio_track.has_value()) {
    fields.emplace_back(
        options.only_audio_track ? "audio_track" : "default_audio_track",
        absl::StrCat(*options.audio_track));
  }
  return fields;
}

absl::StatusOr<http::Fields> ParseUploadMetadata(absl::string_view header) {
  // The header is sent back in responses, so it must be safe there.
  if (!std::ranges::all_of(header, absl::ascii_isprint)) {
    return absl::InvalidArgumentError(
        "Upload-Metadata must be ASCII, with its values in Base64");
  }
  http::Fields fields;
  for (const absl::string_view item :
       absl::StrSplit(header, ',', absl::SkipWhitespace())) {
    const std::pair<std::string, absl::string_view> pair = absl::StrSplit(
        absl::StripAsciiWhitespace(item), absl::MaxSplits(' ', 1));
    std::string value;
    if (!absl::Base64Unescape(pair.second, &value)) {
      return absl::InvalidArgumentError(absl::StrCat(
          "in Upload-Metadata, the value of '", pair.first, "' is not Base64"));
    }
    fields.emplace_back(pair.first, std::move(value));
  }
  return fields;
}

absl::StatusOr<TitleOptions> OptionsOfUpload(absl::string_view metadata,
                                             const http::Fields& query) {
  ASSIGN_OR_RETURN(const http::Fields given, ParseUploadMetadata(metadata));
  std::string name;
  std::string file_name;
  http::Fields fields;
  for (const auto& [key, value] : given) {
    if (key == "name") name = value;
    if (key == "filename") file_name = value;
    if (IsTitleOption(key)) fields.emplace_back(key, value);
  }
  fields.insert(fields.end(), query.begin(), query.end());
  if (name.empty()) name = std::filesystem::path(file_name).stem();
  if (name.empty()) {
    return absl::InvalidArgumentError(
        "Upload-Metadata must have a `name` or a `filename`");
  }
  return ParseTitleOptions(name, fields);
}

}  // namespace segue::ingest
