// Media files: containers, boxes, sample tables, sample entries, keyframes and
// the frame headers that show a change of format.

#include <sys/mman.h>
#include <unistd.h>

#include <sstream>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/mp4/video_range.h"
#include "common/runtime/status.h"
#include "tests/fuzz/fuzz_target.h"
#include "tools/packager/encodings.h"
#include "tools/packager/format_change.h"
#include "tools/packager/keyframes.h"
#include "tools/packager/nal_units.h"
#include "tools/packager/track.h"
#include "tools/packager/truncation.h"

namespace segue {
namespace {

packager::MediaFile AsFile(absl::string_view bytes) {
  const int fd = memfd_create("input", 0);
  SEGUE_CHECK(write(fd, bytes.data(), bytes.size()) == std::ssize(bytes));
  absl::StatusOr<packager::MediaFile> file =
      packager::MediaFile::Open(absl::StrCat("/proc/self/fd/", fd));
  close(fd);
  SEGUE_CHECK(file.ok());
  return *std::move(file);
}

// Reads the input's two halves as frames of each codec, since chance would
// seldom wrap them in a valid MP4.
void ReadFrameHeaders(absl::string_view input) {
  const auto half = static_cast<uint32_t>(input.size() / 2);
  packager::Track track;
  track.file = AsFile(input);
  track.samples = {{.offset = 0, .bytes = half},
                   {.offset = half, .bytes = half}};
  for (const absl::string_view codec : {"avc1", "hvc1", "vp09", "av01"}) {
    v1::VideoEncoding video;
    video.set_codec(std::string(codec));
    video.set_nal_length_bytes(codec == "avc1" || codec == "hvc1" ? 1 : 0);
    video.set_parameter_sets(std::string(input.substr(0, half / 2)));
    const auto change = packager::FindVideoFormatChange(video, track);
    SEGUE_CHECK(change.found || !change.may_be_interlaced);
  }
  for (const char* codec : {"mp4a", "flac"}) {
    v1::AudioEncoding audio;
    audio.set_codec(codec);
    packager::AudioFormatChanges(audio, track);
  }
  packager::AdtsFormatChanges(track.file);
  packager::H264SpsAllowsFields(input);
  std::istringstream list{std::string(input)};
  packager::StreamsWithNewConfiguration(list);
  mp4::ReadVideoRange(input);
}

}  // namespace

void Fuzz(absl::string_view input) {
  ReadFrameHeaders(input);
  packager::MediaFile file = AsFile(input);
  packager::CheckNotTruncated(file).IgnoreError();
  absl::StatusOr<packager::Track> track = packager::ReadTrack(std::move(file));
  if (!track.ok()) return;
  for (const packager::Sample& sample : track->samples) {
    SEGUE_CHECK(sample.offset >= 0);
    SEGUE_CHECK(sample.offset + sample.bytes <= std::ssize(input));
  }
  packager::ReadAudioEncoding(track->sample_entry);
  const auto video =
      packager::ReadVideoEncoding(track->sample_entry, track->geometry);
  if (!video.has_value() || track->samples.empty() ||
      !packager::ValidateKeyframes(*video, *track).empty()) {
    return;
  }
  SEGUE_CHECK(packager::FindCutPoints(*track).size() == track->samples.size());
  for (const packager::Sample& sample : track->samples) {
    if (sample.kind != packager::SampleKind::kOpenKeyframe) continue;
    for (uint32_t offset : packager::HevcSliceOffsets(*video, *track, sample)) {
      SEGUE_CHECK(offset < sample.bytes);
    }
  }
}

}  // namespace segue
