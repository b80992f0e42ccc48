// Media files: containers, boxes, sample tables, sample entries and keyframes.

#include <sys/mman.h>
#include <unistd.h>

#include <utility>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "tests/fuzz/fuzz_target.h"
#include "tools/packager/encodings.h"
#include "tools/packager/keyframes.h"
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

}  // namespace

void Fuzz(absl::string_view input) {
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
