// The URLs of stitched playlists and of their segments. The input is read both
// as a playlist's query and as a segment's token, and that segment is made.

#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/mp4/audio_encoding.h"
#include "common/mp4/fragment_header.h"
#include "common/runtime/status.h"
#include "network_node/hls/sound.h"
#include "network_node/hls/stitched_segment.h"
#include "network_node/hls/subtitles.h"
#include "network_node/http/stitch.h"
#include "tests/fuzz/fuzz_target.h"

namespace segue {
namespace {

struct TinyClip {
  ClipIndex index;
  absl::Cord bytes;
};

// Four fragments of a tenth of a second, every other one with a keyframe.
TinyClip MakeTinyClip(bool video, bool audio) {
  v1::ClipIndex proto;
  proto.set_version(kClipIndexVersion);
  proto.set_init_segment("0123456789");
  if (video) proto.mutable_video()->set_codec("avc1");
  if (audio) *proto.mutable_audio() = mp4::CommonAudioEncoding();
  absl::Cord bytes;
  for (int i = 0; i < 4; ++i) {
    mp4::FragmentHeader header{.keyframe = i % 2 == 0};
    header.video.decode_ticks = i * 9000;
    header.video.samples.assign(video ? 3 : 0, {3000, 20, 0});
    header.audio.decode_ticks = i * 9000;
    header.audio.samples.assign(audio ? 5 : 0, {1800, 10, 0});
    const std::string fragment =
        header.Serialize() +
        std::string(header.video.Bytes() + header.audio.Bytes(), 'x');
    bytes.Append(fragment);
    proto.add_fragment_bytes(fragment.size());
    proto.add_fragment_duration_us(100'000);
    proto.add_fragment_keyframe_bytes(header.keyframe ? fragment.size() : 0);
    proto.add_fragment_video_samples(header.video.samples.size());
    proto.add_fragment_audio_samples(header.audio.samples.size());
  }
  return {ClipIndex::FromProto(std::move(proto)).value(), bytes};
}

void MakeSegment(absl::string_view token, const TinyClip& clip) {
  const auto piece = hls::StitchedSegment::Parse(token, clip.index);
  if (!piece.ok()) return;
  SEGUE_CHECK(hls::StitchedSegment::Parse(piece->Token(), clip.index).ok());
  hls::SegmentMaker maker(clip.index, *piece);
  const int64_t end = maker.stored_offset() + maker.stored_bytes();
  SEGUE_CHECK(maker.stored_offset() >= 0 && end <= std::ssize(clip.bytes));
  if (piece->kind == hls::StitchedSegment::Kind::kInitSegment) {
    SEGUE_CHECK(!maker.init_segment().empty());
    return;
  }
  const absl::Cord stored =
      clip.bytes.Subcord(maker.stored_offset(), maker.stored_bytes());
  SEGUE_CHECK(!maker.Take(stored).empty());
}

void MakeSound(absl::string_view token, const TinyClip& clip) {
  const auto piece = hls::SoundSegment::Parse(token, clip.index);
  if (!piece.ok()) return;
  SEGUE_CHECK(hls::SoundSegment::Parse(piece->Token(), clip.index).ok());
  hls::SoundMaker maker(clip.index, *piece);
  const int64_t end = maker.stored_offset() + maker.stored_bytes();
  SEGUE_CHECK(maker.stored_bytes() >= 0 && end <= std::ssize(clip.bytes));
  const absl::Cord made = maker.Take(
      clip.bytes.Subcord(maker.stored_offset(), maker.stored_bytes()));
  SEGUE_CHECK(made.size() < 4 << 20);
}

void MakeSubtitles(absl::string_view token) {
  const auto piece = hls::SubtitleSegment::Parse(token);
  if (!piece.ok()) return;
  std::string text = piece->Write({{absl::Seconds(1), absl::Seconds(2), "a"}});
  text.pop_back();
  SEGUE_CHECK(ReadStoredWebVtt(text).ok());
}

void ReadPlaylistQuery(absl::string_view text) {
  const auto target = http::ParseTarget(absl::StrCat("/?", text));
  if (!target.ok()) return;
  const auto parts = http::ParseStitch(target->query);
  if (!parts.ok()) return;
  SEGUE_CHECK(!parts->empty() && parts->size() <= http::kMaxStitchedParts);
  for (const http::StitchedPart& part : *parts) {
    SEGUE_CHECK(part.from >= absl::ZeroDuration());
    SEGUE_CHECK(part.until >= absl::ZeroDuration());
  }
  const auto again = http::ParseTarget("/" + http::FormatQuery(target->query));
  SEGUE_CHECK(again.ok() && again->query == target->query);
}

}  // namespace

void Fuzz(absl::string_view input) {
  static const TinyClip kClips[] = {MakeTinyClip(true, true),
                                    MakeTinyClip(true, false),
                                    MakeTinyClip(false, true)};
  for (const TinyClip& clip : kClips) {
    MakeSegment(input, clip);
    MakeSound(input, clip);
  }
  MakeSubtitles(input);
  ReadPlaylistQuery(input);
}

}  // namespace segue
