// A clip's index, and the splicer on its fragments.

#include <cstdint>
#include <string>

#include "common/model/clip_index.h"
#include "common/mp4/fragment_header.h"
#include "common/mp4/splicer.h"
#include "common/runtime/status.h"
#include "tests/fuzz/fuzz_target.h"

namespace segue {
namespace {

constexpr int kMaxFragments = 4;
constexpr uint32_t kMaxSamples = 16;

// Chance would seldom make a header that the splicer accepts. This one fits the
// index, and takes its numbers from `noise`.
absl::Cord MakeFragment(const ClipIndex::Fragment& fragment,
                        absl::string_view& noise) {
  const auto next = [&noise]() -> uint32_t {
    if (noise.empty()) return 1;
    const uint8_t byte = noise.back();
    noise.remove_suffix(1);
    return byte;
  };
  const auto fill = [&next](mp4::TrackRun& run, uint32_t count) {
    run.decode_ticks = static_cast<int64_t>(uint64_t{1} << next() % 64);
    for (uint32_t i = 0; i < count % kMaxSamples; ++i) {
      run.samples.push_back({1U << next() % 32, next(), 1U << next() % 32});
    }
  };
  mp4::FragmentHeader header{.keyframe = next() % 2 == 1};
  fill(header.video, fragment.video_samples);
  fill(header.audio, fragment.audio_samples);
  return absl::Cord(
      header.Serialize() +
      std::string(header.video.Bytes() + header.audio.Bytes(), 'x'));
}

void Splice(const ClipIndex& index, absl::string_view noise) {
  Splicer stream(Splicer::Player::kFfmpeg);
  Splicer stretch;
  stream.Begin(index);
  stretch.BeginAt(index, 0, {.ticks = 1000, .restate_video = true});
  for (int i = 0; i < index.fragment_count() && i < kMaxFragments; ++i) {
    const absl::Duration before = stream.end();
    const absl::Cord bytes = MakeFragment(index.At(i), noise);
    stretch.Fragment(index, i, bytes);
    stream.Fragment(index, i, bytes);
    stream.Still(index, i, bytes, absl::Milliseconds(100));
    stream.Fragment(index, i, absl::Cord(noise));
    SEGUE_CHECK(stream.end() >= before);
  }
}

}  // namespace

void Fuzz(absl::string_view input) {
  v1::ClipIndex proto;
  if (!proto.ParseFromArray(input.data(), static_cast<int>(input.size()))) {
    return;
  }
  const absl::StatusOr<ClipIndex> index = ClipIndex::FromProto(proto);
  if (!index.ok()) return;
  for (int i = 0; i < index->fragment_count(); ++i) {
    const ClipIndex::Fragment fragment = index->At(i);
    SEGUE_CHECK(fragment.bytes == proto.fragment_bytes(i));
    SEGUE_CHECK(fragment.keyframe_bytes == proto.fragment_keyframe_bytes(i));
    SEGUE_CHECK(index->FragmentAtOffset(index->Offset(i)) == i);
    SEGUE_CHECK(index->FragmentAtTime(index->Time(i)) == i);
    SEGUE_CHECK(index->TimeOfByte(index->Offset(i)) == index->Time(i));
    SEGUE_CHECK(index->KeyframeAtOrBefore(index->Time(i)) <= i);
  }
  SEGUE_CHECK(index->PeakBytesPerSecond(absl::Seconds(1)) > 0);
  SEGUE_CHECK(index->SustainedBytesPerSecond(absl::Seconds(1)) > 0);
  SpliceObstacle(*index, *index);
  Splice(*index, index->proto().init_segment());
}

}  // namespace segue
