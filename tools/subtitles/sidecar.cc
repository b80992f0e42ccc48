#include "tools/subtitles/sidecar.h"

#include <filesystem>
#include <optional>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/model/clip_summary.h"
#include "common/runtime/status.h"
#include "tools/subtitles/ass.h"
#include "tools/subtitles/encoding.h"
#include "tools/subtitles/language.h"
#include "tools/subtitles/srt.h"

namespace segue::subtitles {
namespace {

namespace fs = std::filesystem;

std::optional<std::string> LanguageInName(const std::string& word) {
  // "Be" in "Let.It.Be.srt" is not Belarusian.
  if (word.size() >= 2 && word.size() <= 3 && absl::ascii_isupper(word[0]) &&
      absl::ascii_islower(word[1])) {
    return std::nullopt;
  }
  std::optional<std::string> tag = LanguageTag(word);
  if (!tag.has_value() || !IsCommonLanguage(*tag)) return std::nullopt;
  // Nor is "my-holiday" Burmese. A script or a region has at most four letters.
  const std::vector<std::string> subtags = absl::StrSplit(*tag, '-');
  for (size_t i = 1; i < subtags.size(); ++i) {
    if (subtags[i].size() > 4) return std::nullopt;
  }
  return tag;
}

// Reads the words that end the file's name, as media libraries write them.
void ReadName(const std::string& video_path, Sidecar& sidecar) {
  std::string stem = fs::path(sidecar.path).stem().string();
  const std::string video = fs::path(video_path).stem().string();
  if (stem == video || absl::StartsWith(stem, video + ".")) {
    stem.erase(0, video.size());
  }
  const std::vector<std::string> words = absl::StrSplit(stem, '.');
  for (auto word = words.rbegin(); word != words.rend(); ++word) {
    const std::string lower = absl::AsciiStrToLower(*word);
    // After a language, "hi" is for "hearing impaired" and not for Hindi.
    const bool for_deaf = lower == "sdh" || lower == "cc" ||
                          (lower == "hi" && word + 1 != words.rend() &&
                           LanguageInName(word[1]).has_value());
    sidecar.forced |= lower == "forced";
    if (lower == "forced" || lower == "default" || for_deaf) continue;
    if (auto tag = LanguageInName(*word)) sidecar.language = *std::move(tag);
    return;
  }
}

}  // namespace

absl::StatusOr<Cues> ReadSubtitles(absl::string_view bytes,
                                   const std::string& encoding) {
  ASSIGN_OR_RETURN(const LegacyText decoded, Decode(bytes, encoding));
  const std::string& text = decoded.text;
  ASSIGN_OR_RETURN(Cues cues,
                   LooksLikeAss(text) ? ReadAss(text) : ReadSrtOrWebVtt(text));
  if (cues.list.empty()) {
    return absl::InvalidArgumentError(
        cues.notices.empty()
            ? "found no subtitles; the file must be SRT, WebVTT or ASS"
            : "has no usable subtitles: " + cues.notices.front());
  }
  if (decoded.first_legacy_line > 0 && encoding.empty()) {
    cues.notices.push_back(
        GuessNotice(absl::StrCat("line ", decoded.first_legacy_line)));
  }
  return cues;
}

absl::StatusOr<Sidecar> ParseSidecarArgument(absl::string_view argument,
                                             const std::string& video_path) {
  Sidecar sidecar{.path = std::string(argument), .language = kUnknownLanguage};
  const size_t sign = argument.find('=');
  std::optional<std::string> given;
  if (std::error_code ignored;
      sign != absl::string_view::npos && !fs::exists(sidecar.path, ignored)) {
    given = LanguageTag(argument.substr(0, sign));
    if (!given.has_value()) {
      return absl::InvalidArgumentError(
          absl::StrCat("'", argument.substr(0, sign),
                       "' is not a language; use a code such as de, ger or "
                       "pt-BR"));
    }
    sidecar.path.erase(0, sign + 1);
  }
  if (sidecar.path.empty()) {
    return absl::InvalidArgumentError(
        "the file is missing; write it like de=talk.srt");
  }
  ReadName(video_path, sidecar);
  if (given.has_value()) sidecar.language = *std::move(given);
  return sidecar;
}

absl::Status LoadSidecar(const std::string& encoding, Sidecar& sidecar) {
  ASSIGN_OR_RETURN(const std::string bytes, ReadSmallFile(sidecar.path));
  absl::StatusOr<Cues> cues = ReadSubtitles(bytes, encoding);
  RETURN_IF_ERROR(Annotate(cues.status(), sidecar.path));
  if (std::ssize(WriteWebVtt(cues->list)) > kMaxAttachmentBytes) {
    return absl::InvalidArgumentError(absl::StrCat(
        sidecar.path, ": its cues take more than the ",
        kMaxAttachmentBytes >> 20, " MiB that a subtitle track may have"));
  }
  sidecar.cues = *std::move(cues);
  if (sidecar.language == kUnknownLanguage) {
    sidecar.cues.notices.push_back(absl::StrCat(
        "its language is not known; state it like de=", sidecar.path));
  }
  return absl::OkStatus();
}

}  // namespace segue::subtitles
