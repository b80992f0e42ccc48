#include "network_node/hls/sound.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "common/mp4/audio_encoding.h"
#include "common/mp4/init_segment.h"
#include "common/mp4/timescale.h"
#include "common/runtime/status.h"
#include "network_node/hls/token.h"

namespace segue::hls {
namespace {

constexpr char kTokenPrefix[] = "sound-";
// This bounds the silence in one segment, to over ten minutes at 48 kHz.
constexpr size_t kMaxSilentFrames = 1 << 15;
// Sound and picture that were stored together end within a frame of sound.
constexpr absl::Duration kSameLength = absl::Milliseconds(150);

std::optional<v1::AudioEncoding> EncodingOf(const ClipIndex& index,
                                            const SoundSegment& segment) {
  if (index.proto().has_audio()) return index.proto().audio();
  return mp4::PlainAacEncoding(segment.silence_rate, segment.silence_channels);
}

// Whether the segments play all of a file that has only sound.
bool PlayWhole(const std::vector<Segment>& segments, const ClipIndex& file) {
  const Segment& last = segments.back();
  return !file.proto().has_video() && segments[0].part == last.part &&
         segments[0].first == 0 &&
         last.end == last.part->index->fragment_count() &&
         absl::AbsDuration(last.time + last.duration - file.duration()) <
             kSameLength;
}

}  // namespace

absl::StatusOr<std::string> SoundPlaylist(absl::Span<const Part> parts,
                                          absl::Span<const Part> files) {
  ASSIGN_OR_RETURN(const std::vector<Segment> segments,
                   Segments(parts, Kind::kMedia));
  const v1::AudioEncoding* const silence = SilenceFor(files);
  if (silence == nullptr)
    return absl::NotFoundError("the playlist has no sound");
  if (PlayWhole(segments, *files[0].index)) {
    const std::vector<Part> whole = {{files[0].index, files[0].video_uri}};
    ASSIGN_OR_RETURN(const std::vector<Segment> ranges,
                     Segments(whole, Kind::kMedia));
    std::string text =
        Heading(std::max(TargetSeconds(segments), TargetSeconds(ranges)));
    AppendByteRanges(ranges, text);
    return text + kEndList;
  }

  std::string text = Heading(TargetSeconds(segments));
  const SoundSegment init{.silence_rate = silence->sample_rate(),
                          .silence_channels = silence->channels()};
  const Part* part = nullptr;
  std::string uri;
  std::optional<std::string> sample_entry;
  for (const Segment& segment : segments) {
    if (segment.part != part) {
      AppendJoin(part, *segment.part, text);
      part = segment.part;
      const Part& file = files[part - parts.data()];
      uri = SafeUri(file.segment_uri_prefix);
      const std::string entry =
          EncodingOf(*file.index, init).value_or(*silence).sample_entry();
      if (std::exchange(sample_entry, entry) != entry) {
        absl::StrAppend(&text, "#EXT-X-MAP:URI=\"", uri, init.Token(), "\"\n");
      }
    }
    SoundSegment sound = init;
    sound.from = segment.time;
    sound.until = segment.time + segment.duration;
    sound.ticks = segment.ticks;
    AppendDuration(segment, text);
    absl::StrAppend(&text, uri, sound.Token(), "\n");
  }
  return text + kEndList;
}

bool SoundSegment::IsToken(absl::string_view token) {
  return absl::StartsWith(token, kTokenPrefix);
}

absl::StatusOr<SoundSegment> SoundSegment::Parse(absl::string_view token,
                                                 const ClipIndex& index) {
  if (!absl::ConsumePrefix(&token, kTokenPrefix)) return NoSuchPiece();
  ASSIGN_OR_RETURN(
      const std::vector<int64_t> numbers,
      ParseToken(token, {kMaxTokenTime, kMaxTokenTime, kMaxTokenTime,
                         kMaxSilenceRate, kMaxSilenceChannels}));
  const SoundSegment segment{
      .from = absl::Microseconds(numbers[0]),
      .until = absl::Microseconds(numbers[1]),
      .ticks = numbers[2],
      .silence_rate = static_cast<uint32_t>(numbers[3]),
      .silence_channels = static_cast<uint32_t>(numbers[4])};
  if (!index.is_mp4() || segment.until < segment.from ||
      !EncodingOf(index, segment).has_value()) {
    return NoSuchPiece();
  }
  return segment;
}

std::string SoundSegment::Token() const {
  return kTokenPrefix + FormatToken({absl::ToInt64Microseconds(from),
                                     absl::ToInt64Microseconds(until), ticks,
                                     silence_rate, silence_channels});
}

SoundMaker::SoundMaker(const ClipIndex& index, const SoundSegment& segment)
    : index_(index),
      segment_(segment),
      encoding_(EncodingOf(index, segment).value()),
      shift_ticks_(segment.ticks - mp4::ToTicks(segment.from)),
      until_ticks_(mp4::ToTicks(segment.until) + shift_ticks_) {
  if (index.proto().has_audio() &&
      segment.from < std::min(segment.until, index.duration())) {
    next_ = first_ = index.FragmentAtTime(segment.from);
    end_ = index.FragmentAtTime(segment.until - absl::Microseconds(1)) + 1;
  }
}

int64_t SoundMaker::next_offset() const {
  return segment_.until < index_.duration()
             ? index_.Offset(index_.FragmentAtTime(segment_.until))
             : index_.video_bytes();
}

absl::Cord SoundMaker::Take(absl::Cord stored) {
  if (segment_.from == segment_.until) {
    return absl::Cord(mp4::InitSegment({.audio = &encoding_}));
  }
  pending_.Append(std::move(stored));
  absl::Cord made;
  for (; next_ < end_; ++next_) {
    const int64_t bytes = index_.At(next_).bytes;
    if (std::ssize(pending_) < bytes) return made;
    made.Append(SoundOf(next_, pending_.Subcord(0, bytes)));
    pending_.RemovePrefix(bytes);
  }
  made.Append(Silence());
  return made;
}

// Returns nothing if `bytes` are not what the index describes.
absl::Cord SoundMaker::SoundOf(int fragment, absl::Cord bytes) {
  const ClipIndex::Fragment stored = index_.At(fragment);
  const int64_t size =
      mp4::FragmentHeader::Size(stored.video_samples, stored.audio_samples);
  const std::optional<mp4::FragmentHeader> header = mp4::FragmentHeader::Read(
      static_cast<std::string>(bytes.Subcord(0, size)), stored.video_samples,
      stored.audio_samples);
  if (!header.has_value() || header->audio.decode_ticks < 0 ||
      header->audio.decode_ticks > kMaxTokenTime ||
      stored.bytes != size + header->video.Bytes() + header->audio.Bytes()) {
    return {};
  }
  bytes.RemovePrefix(size + header->video.Bytes());
  mp4::TrackRun run{.decode_ticks = header->audio.decode_ticks + shift_ticks_};
  int64_t ticks = run.decode_ticks;
  for (const mp4::SampleRow& frame : header->audio.samples) {
    const int64_t middle = ticks + frame.duration_ticks / 2;
    if (middle >= until_ticks_) break;
    // The timeline has no times before 0.
    const bool early = middle < segment_.ticks || ticks < 0;
    ticks += frame.duration_ticks;
    if (early) {
      bytes.RemovePrefix(frame.bytes);
      run.decode_ticks = ticks;
    } else {
      run.samples.push_back(frame);
    }
  }
  bytes = bytes.Subcord(0, run.Bytes());
  return Emit(std::move(run), std::move(bytes));
}

// Fills the rest of the segment, unless the stored sound carries on after it.
absl::Cord SoundMaker::Silence() {
  if (end_ticks_.has_value() && segment_.until < index_.duration()) return {};
  if (encoding_.sample_rate() == 0) return {};
  const int64_t frame =
      mp4::ToTicks(encoding_.silence_samples(), encoding_.sample_rate());
  if (frame <= 0) return {};
  // Frames of silence lie on one grid, so those of neighbouring segments meet.
  mp4::TrackRun run{
      .decode_ticks = end_ticks_.value_or(
          (segment_.ticks - frame / 2 + frame - 1) / frame * frame)};
  absl::Cord samples;
  for (int64_t middle = run.decode_ticks + frame / 2;
       middle < until_ticks_ && run.samples.size() < kMaxSilentFrames;
       middle += frame) {
    run.samples.push_back(
        {.duration_ticks = static_cast<uint32_t>(frame),
         .bytes = static_cast<uint32_t>(encoding_.silence().size())});
    samples.Append(encoding_.silence());
  }
  return Emit(std::move(run), std::move(samples));
}

absl::Cord SoundMaker::Emit(mp4::TrackRun run, absl::Cord samples) {
  if (run.samples.empty()) return {};
  end_ticks_ = run.decode_ticks + run.DurationTicks();
  const mp4::FragmentHeader header{.sequence = static_cast<uint32_t>(next_ + 1),
                                   .audio = std::move(run)};
  samples.Prepend(header.Serialize());
  return samples;
}

}  // namespace segue::hls
