#include <algorithm>

#include "absl/strings/str_cat.h"
#include "common/mp4/audio_encoding.h"
#include "common/mp4/splicer.h"

namespace segue {
namespace {

absl::string_view Family(absl::string_view codec) {
  return codec.substr(0, codec.find('.'));
}

std::optional<std::string> VideoObstacle(const v1::VideoEncoding& first,
                                         const v1::VideoEncoding& next) {
  if (Family(first.codec()) != Family(next.codec()) ||
      first.nal_length_bytes() != next.nal_length_bytes()) {
    return absl::StrCat("the video changes from ", first.codec(), " to ",
                        next.codec());
  }
  // The rest of the matrix only moves the picture, by an amount that depends
  // on its size.
  constexpr size_t kRotationBytes = 20;
  if (first.geometry().substr(0, kRotationBytes) !=
      next.geometry().substr(0, kRotationBytes)) {
    return "the picture's rotation changes";
  }
  return std::nullopt;
}

std::optional<std::string> AudioObstacle(const v1::AudioEncoding& first,
                                         const v1::AudioEncoding& next) {
  if (Family(first.codec()) != Family(next.codec())) {
    return absl::StrCat("the sound changes from ", first.codec(), " to ",
                        next.codec());
  }
  // AAC is restated, and Opus frames say whether they are mono or stereo.
  const bool adapts = Family(first.codec()) == "mp4a" ||
                      (first.codec() == "opus" &&
                       std::max(first.channels(), next.channels()) <= 2);
  if (adapts || (first.silence() == next.silence() &&
                 first.sample_rate() == next.sample_rate())) {
    return std::nullopt;
  }
  return absl::StrCat("the ", first.codec(),
                      " sound changes its rate, channels or depth");
}

}  // namespace

std::optional<std::string> SpliceObstacle(const ClipIndex& first,
                                          const ClipIndex& next) {
  const v1::ClipIndex& from = first.proto();
  const v1::ClipIndex& to = next.proto();
  if (to.has_video()) {
    if (!from.has_video()) return "the first clip has no picture";
    if (auto obstacle = VideoObstacle(from.video(), to.video())) {
      return obstacle;
    }
  }
  if (!to.has_audio()) return std::nullopt;
  return AudioObstacle(
      from.has_audio() ? from.audio() : mp4::SilentAudioEncoding(), to.audio());
}

}  // namespace segue
