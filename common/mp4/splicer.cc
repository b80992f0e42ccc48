#include "common/mp4/splicer.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "common/mp4/audio_encoding.h"
#include "common/mp4/fragment_header.h"
#include "common/mp4/init_segment.h"
#include "common/mp4/timescale.h"

namespace segue {
namespace {

using mp4::FindOpenKeyframe;
using mp4::kMaxReorderTicks;
using mp4::kTicksPerSecond;
using mp4::SampleRow;

// These bound the silence that one fragment can call for.
constexpr int64_t kMaxFragmentTicks = 60 * kTicksPerSecond;
constexpr int64_t kMinSilenceTicks = kTicksPerSecond / 2000;
constexpr size_t kMaxSilenceBytes = 256;
// Thousands of years, and far from overflow.
constexpr int64_t kMaxClipTicks = int64_t{1} << 56;
// Chromium drops a frame that comes within this long of another.
constexpr int64_t kDroppedWithinTicks = kTicksPerSecond / 1000;
// Preroll is never further ahead of its run, which bounds its reordering.
constexpr int64_t kMaxPrerollLeadTicks = kTicksPerSecond / 8;

// 0 if the encoding has no usable frame of silence.
int64_t SilenceTicks(const std::optional<v1::AudioEncoding>& encoding) {
  if (!encoding.has_value()) return 0;
  const v1::AudioEncoding& audio = *encoding;
  if (audio.sample_rate() == 0 || audio.silence().size() > kMaxSilenceBytes) {
    return 0;
  }
  const int64_t ticks =
      mp4::ToTicks(audio.silence_samples(), audio.sample_rate());
  return ticks >= kMinSilenceTicks && ticks <= kTicksPerSecond ? ticks : 0;
}

// How far audio may be out of sync. The extra tick keeps rounding from undoing,
// in a later fragment, a choice that was made at the jump.
int64_t ToleranceTicks(int64_t frame_ticks) { return frame_ticks / 2 + 1; }

// Turns an HEVC clean random access picture into a broken link without leading
// pictures (H.265, 7.4.2.2), so that the decoder forgets what came before.
absl::Cord MarkBrokenLink(const v1::OpenKeyframe& open, absl::Cord samples) {
  constexpr int kBrokenLink = 18;
  absl::Cord marked;
  for (const uint32_t offset : open.slice_offsets()) {
    if (offset < marked.size() || offset - marked.size() >= samples.size()) {
      break;
    }
    const size_t before = offset - marked.size();
    const char header =
        static_cast<char>((samples[before] & 0x81) | kBrokenLink << 1);
    marked.Append(samples.Subcord(0, before));
    marked.Append(absl::string_view(&header, 1));
    samples.RemovePrefix(before + 1);
  }
  marked.Append(std::move(samples));
  return marked;
}

// The keyframe takes over the last leading picture's place in decoding time.
void DropLeadingPictures(size_t count, mp4::TrackRun& run, absl::Cord& bytes) {
  if (count == 0 || count >= run.samples.size()) return;
  SampleRow keyframe = run.samples[0];
  size_t dropped_bytes = 0;
  for (size_t i = 1; i <= count; ++i) {
    run.decode_ticks += keyframe.duration_ticks;
    keyframe.offset_ticks -=
        std::min(keyframe.offset_ticks, keyframe.duration_ticks);
    keyframe.duration_ticks = run.samples[i].duration_ticks;
    dropped_bytes += run.samples[i].bytes;
  }
  run.samples.erase(run.samples.begin(), run.samples.begin() + count);
  run.samples[0] = keyframe;
  absl::Cord kept = bytes.Subcord(0, keyframe.bytes);
  bytes.RemovePrefix(keyframe.bytes + dropped_bytes);
  bytes.Prepend(kept);
}

}  // namespace

struct Splicer::Parts {
  mp4::FragmentHeader header;
  absl::Cord video;
  absl::Cord audio;
  // Set if the video has to be retimed frame by frame.
  std::optional<mp4::FrameSelection> frames;
};

Splicer::Run Splicer::Begin(const ClipIndex& index, const mp4::Excerpt& excerpt,
                            const ClipIndex* audio) {
  at_discontinuity_ = true;
  keyframe_sent_ = false;
  excerpt_ = excerpt;
  in_preroll_ = excerpt.preroll_frames > 0;
  if (!index.is_mp4()) return {.starts_at = end()};
  if (in_preroll_) MakeRoomForPreroll(index);

  const v1::ClipIndex& sound = (audio == nullptr ? index : *audio).proto();
  if (sound.has_audio()) {
    restate_audio_ |= player_ == Player::kFfmpeg && audio_.has_value() &&
                      audio_->sample_entry() != sound.audio().sample_entry();
    audio_ = sound.audio();
  } else if (!audio_.has_value()) {
    audio_ = mp4::SilentAudioEncoding();
  }
  return StartRun(index.proto());
}

// Moves `free_ticks_` to where the preroll begins, and `end_ticks_` past it.
void Splicer::MakeRoomForPreroll(const ClipIndex& index) {
  if (player_ != Player::kChromium) {
    free_ticks_ = std::max(free_ticks_, end_ticks_);
    end_ticks_ = free_ticks_ + excerpt_.preroll_frames;
    return;
  }
  if (end_ticks_ == 0) {
    // A player that carries on from another stream has the frame before. It
    // drops its sound from where the preroll begins, so the new sound starts
    // there: a gap would leave it ahead of the picture for good.
    const ClipIndex::Fragment first = index.At(excerpt_.first_fragment);
    end_ticks_ = std::max<int64_t>(
        0, mp4::ToTicks(first.duration / std::max(first.video_samples, 1U)) -
               kDroppedWithinTicks / 2);
  }
  free_ticks_ = std::max(free_ticks_, end_ticks_ - kMaxPrerollLeadTicks);
  end_ticks_ = std::max(end_ticks_, free_ticks_ + excerpt_.preroll_frames +
                                        2 * kDroppedWithinTicks);
}

Splicer::Run Splicer::BeginAt(const ClipIndex& index, int fragment,
                              const SegmentPlacement& place) {
  const v1::ClipIndex& clip = index.proto();
  placed_ = true;
  at_discontinuity_ = !place.continues;
  restate_video_ = place.restate_video;
  reorder_delay_ticks_ = place.reorder_delay_ticks;
  sequence_ = fragment;
  end_ticks_ = audio_end_ticks_ = place.ticks;
  audio_ = clip.has_audio() ? clip.audio() : place.silence;
  if (place.muted) audio_.reset();
  // Frames of silence lie on one grid, so those of neighbouring segments meet.
  if (const int64_t frame = SilenceTicks(audio_); frame > 0) {
    audio_end_ticks_ =
        (place.ticks + frame - ToleranceTicks(frame) - 1) / frame * frame;
  }
  return StartRun(clip);
}

Splicer::Run Splicer::StartRun(const v1::ClipIndex& clip) {
  Run run{.starts_at = end()};
  mp4::Movie movie = mp4::TracksOf(clip);
  movie.audio = audio_.has_value() ? &*audio_ : nullptr;
  movie.reorder_delay_ticks = reorder_delay_ticks_;
  std::string init_segment = mp4::InitSegment(movie);
  if (init_segment == init_segment_) return run;

  restate_video_ |= !init_segment_.empty() &&
                    parameter_sets_ != clip.video().parameter_sets();
  parameter_sets_ = clip.video().parameter_sets();
  init_segment_ = std::move(init_segment);
  run.init_segment = init_segment_;
  run.mime_type = mp4::MimeType(movie);
  return run;
}

absl::Cord Splicer::Fragment(const ClipIndex& index, int fragment,
                             absl::Cord bytes, AlternateAudio audio) {
  if (fragment < 0 || fragment >= index.fragment_count()) return {};
  if (!index.is_mp4()) {
    end_ticks_ += mp4::ToTicks(index.Time(fragment + 1)) -
                  mp4::ToTicks(index.Time(fragment));
    audio_end_ticks_ = end_ticks_;
    return bytes;
  }
  const bool keyframe_sent = std::exchange(keyframe_sent_, false);
  std::optional<Parts> parts = Split(index, fragment, std::move(bytes), false);
  if (!parts.has_value() ||
      (at_discontinuity_ && !index.IsKeyframe(fragment))) {
    at_discontinuity_ = true;
    return {};
  }
  mp4::FragmentHeader& header = parts->header;
  const int64_t stored_ticks = header.video.decode_ticks;
  if (const v1::OpenKeyframe* open =
          at_discontinuity_ ? FindOpenKeyframe(index, fragment) : nullptr) {
    StartAtOpenKeyframe(*open, *parts);
  }
  if (keyframe_sent && !header.video.samples.empty()) {
    const SampleRow keyframe = header.video.samples.front();
    header.video.samples.erase(header.video.samples.begin());
    header.video.decode_ticks += keyframe.duration_ticks;
    header.keyframe = false;
    parts->video.RemovePrefix(keyframe.bytes);
  }
  const mp4::TrackRun& lead =
      header.video.samples.empty() ? header.audio : header.video;
  const int64_t audio_lag = header.audio.decode_ticks - lead.decode_ticks;
  const Shown shown =
      SelectFrames(index,
                   index.Time(fragment) +
                       mp4::FromTicks(header.video.decode_ticks - stored_ticks),
                   *parts);
  if (shown.ticks == 0) {
    header.audio.samples.clear();
    parts->audio.Clear();
  } else if (audio.index != nullptr) {
    ReplaceAudio(std::move(audio), lead.decode_ticks + shown.skipped_ticks,
                 shown.ticks, *parts);
  } else if (index.proto().has_audio()) {
    AppendAudio(end_ticks_ + audio_lag - shown.skipped_ticks, *parts);
    if (shown.cut_short) DropAudioAfter(end_ticks_ + shown.ticks, *parts);
  } else {
    AddSilence(end_ticks_ + shown.ticks, *parts);
  }
  at_discontinuity_ = false;
  return Emit(index, shown.ticks, *std::move(parts));
}

// Applies the excerpt to samples that begin at `time` in the clip.
Splicer::Shown Splicer::SelectFrames(const ClipIndex& index,
                                     absl::Duration time, Parts& parts) {
  const mp4::FragmentHeader& header = parts.header;
  const mp4::TrackRun& lead =
      header.video.samples.empty() ? header.audio : header.video;
  const int64_t ticks = lead.DurationTicks();
  const absl::Duration ends = time + mp4::FromTicks(ticks);
  if (!in_preroll_ && time > excerpt_.shown_after &&
      ends <= excerpt_.shown_by) {
    return {.ticks = ticks};
  }
  if (!index.proto().has_video()) {
    const int64_t from =
        std::clamp<int64_t>(mp4::ToTicks(excerpt_.begins - time), 0, ticks);
    const int64_t to =
        ends <= excerpt_.shown_by
            ? ticks
            : std::clamp(mp4::ToTicks(excerpt_.ends - time), from, ticks);
    return {from, to - from, to < ticks};
  }
  const mp4::FrameSelection& frames =
      parts.frames.emplace(header.video, time, excerpt_,
                           /*needs_frame=*/in_preroll_ || at_discontinuity_);
  return {frames.skipped_ticks(), frames.shown_ticks(),
          frames.end < frames.order.size()};
}

void Splicer::DropAudioAfter(int64_t end_ticks, Parts& parts) const {
  mp4::TrackRun& run = parts.header.audio;
  int64_t excess = audio_end_ticks_ + run.DurationTicks() - end_ticks;
  while (!run.samples.empty() &&
         excess > ToleranceTicks(run.samples.back().duration_ticks)) {
    excess -= run.samples.back().duration_ticks;
    parts.audio.RemoveSuffix(run.samples.back().bytes);
    run.samples.pop_back();
  }
}

// An open keyframe is changed along with the pictures that follow it.
bool Splicer::CanSplit(const ClipIndex& index, int fragment) {
  const ClipIndex::Fragment stored = index.At(fragment);
  return index.is_mp4() && stored.keyframe_bytes > 0 &&
         stored.video_samples > 1 &&
         FindOpenKeyframe(index, fragment) == nullptr;
}

absl::Cord Splicer::Keyframe(const ClipIndex& index, int fragment,
                             absl::Cord bytes) {
  std::optional<Parts> parts = Split(index, fragment, std::move(bytes), true);
  if (!parts.has_value()) return {};
  keyframe_sent_ = true;
  at_discontinuity_ = false;
  const int64_t ticks = parts->header.video.DurationTicks();
  return Emit(index, ticks, *std::move(parts));
}

absl::Cord Splicer::Still(const ClipIndex& index, int fragment,
                          absl::Cord bytes, absl::Duration shown) {
  if (fragment < 0 || fragment >= index.fragment_count()) return {};
  const int64_t ticks = mp4::ToTicks(std::clamp(
      shown, absl::Milliseconds(1), mp4::FromTicks(kMaxFragmentTicks)));
  at_discontinuity_ = true;
  if (!index.is_mp4()) {
    audio_end_ticks_ = end_ticks_ += ticks;
    return bytes;
  }
  std::optional<Parts> parts = Split(index, fragment, std::move(bytes), true);
  if (!parts.has_value() || !index.IsKeyframe(fragment)) {
    return {};
  }
  for (SampleRow& keyframe : parts->header.video.samples) {
    keyframe.duration_ticks = ticks;
    keyframe.offset_ticks = index.proto().reorder_delay_ticks();
  }
  if (const v1::OpenKeyframe* open = FindOpenKeyframe(index, fragment)) {
    parts->video = MarkBrokenLink(*open, std::move(parts->video));
  }
  AddSilence(end_ticks_ + ticks, *parts);
  return Emit(index, ticks, *std::move(parts));
}

absl::Duration Splicer::end() const { return mp4::FromTicks(end_ticks_); }

std::optional<Splicer::Parts> Splicer::Split(const ClipIndex& index,
                                             int fragment, absl::Cord bytes,
                                             bool keyframe_only) {
  const v1::ClipIndex& clip = index.proto();
  if (clip.reorder_delay_ticks() > kMaxReorderTicks) return std::nullopt;
  const ClipIndex::Fragment stored = index.At(fragment);
  const uint32_t pictures = stored.video_samples;
  const uint32_t audio_frames = stored.audio_samples;
  const int64_t size = mp4::FragmentHeader::Size(pictures, audio_frames);
  std::optional<mp4::FragmentHeader> header = mp4::FragmentHeader::Read(
      static_cast<std::string>(bytes.Subcord(0, size)), pictures, audio_frames);
  if (!header.has_value() || (pictures > 0) != clip.has_video() ||
      (audio_frames > 0 && !clip.has_audio()) ||
      (pictures == 0 && audio_frames == 0)) {
    return std::nullopt;
  }
  for (const mp4::TrackRun* run : {&header->video, &header->audio}) {
    if (run->decode_ticks < 0 || run->decode_ticks > kMaxClipTicks ||
        run->DurationTicks() > kMaxFragmentTicks) {
      return std::nullopt;
    }
  }
  bytes.RemovePrefix(size);
  if (keyframe_only) {
    header->video.samples.resize(std::min(pictures, 1U));
    header->audio.samples.clear();
    bytes = bytes.Subcord(0, header->video.Bytes());
  }
  const int64_t video_bytes = header->video.Bytes();
  if (std::ssize(bytes) != video_bytes + header->audio.Bytes()) {
    return std::nullopt;
  }
  Parts parts{.header = *std::move(header),
              .video = bytes.Subcord(0, video_bytes)};
  bytes.RemovePrefix(video_bytes);
  parts.audio = std::move(bytes);
  return parts;
}

void Splicer::StartAtOpenKeyframe(const v1::OpenKeyframe& open,
                                  Parts& parts) const {
  mp4::TrackRun& run = parts.header.video;
  const int64_t stored_ticks = run.decode_ticks;
  DropLeadingPictures(open.leading_pictures(), run, parts.video);
  parts.video = MarkBrokenLink(open, std::move(parts.video));
  if (placed_ && !run.samples.empty()) {
    run.samples[0].duration_ticks += run.decode_ticks - stored_ticks;
    run.decode_ticks = stored_ticks;
  }
}

// Browsers play frames of sound back to back whatever their timestamps say, so
// small gaps at jumps would add up. Instead the frames are laid back to back
// here too, and one is dropped or added whenever that brings them nearer to
// `starts_ticks`, their true place against the picture.
void Splicer::AppendAudio(int64_t starts_ticks, Parts& parts) {
  std::vector<SampleRow> stored = std::exchange(parts.header.audio.samples, {});
  absl::Cord stored_bytes = std::exchange(parts.audio, {});
  if (stored.empty()) return;
  if (std::exchange(placed_, false)) {
    audio_end_ticks_ =
        std::clamp<int64_t>(starts_ticks, 0, end_ticks_ + kMaxFragmentTicks);
  }
  const int64_t tolerance = ToleranceTicks(SilenceTicks(audio_));
  auto kept = stored.begin();
  for (; kept != stored.end() && starts_ticks < audio_end_ticks_ - tolerance;
       ++kept) {
    starts_ticks += kept->duration_ticks;
    stored_bytes.RemovePrefix(kept->bytes);
  }
  AddSilence(std::min(starts_ticks, end_ticks_ + kMaxFragmentTicks), parts);
  parts.header.audio.samples.insert(parts.header.audio.samples.end(), kept,
                                    stored.end());
  parts.audio.Append(std::move(stored_bytes));
}

// Gives the fragment the frames of `audio` that play for `ticks` from
// `clip_ticks` in the clip.
void Splicer::ReplaceAudio(AlternateAudio audio, int64_t clip_ticks,
                           int64_t ticks, Parts& parts) {
  const ClipIndex& index = *audio.index;
  mp4::TrackRun& run = parts.header.audio;
  run.samples.clear();
  parts.audio.Clear();
  for (int fragment = audio.first_fragment;
       fragment < index.fragment_count() && !audio.bytes.empty(); ++fragment) {
    const size_t length =
        std::min<size_t>(index.At(fragment).bytes, audio.bytes.size());
    std::optional<Parts> stored =
        Split(index, fragment, audio.bytes.Subcord(0, length), false);
    if (!stored.has_value()) break;
    audio.bytes.RemovePrefix(length);
    const mp4::TrackRun& more = stored->header.audio;
    if (run.samples.empty()) run.decode_ticks = more.decode_ticks;
    run.samples.insert(run.samples.end(), more.samples.begin(),
                       more.samples.end());
    parts.audio.Append(std::move(stored->audio));
  }
  const int64_t ends = end_ticks_ + ticks;
  AppendAudio(end_ticks_ + run.decode_ticks - clip_ticks, parts);
  DropAudioAfter(ends, parts);
  AddSilence(ends - run.DurationTicks(), parts);
}

void Splicer::AddSilence(int64_t until_ticks, Parts& parts) const {
  const int64_t frame_ticks = SilenceTicks(audio_);
  if (frame_ticks == 0) return;
  until_ticks = std::min(until_ticks, audio_end_ticks_ + 2 * kMaxFragmentTicks);
  for (int64_t at = audio_end_ticks_;
       until_ticks - at > ToleranceTicks(frame_ticks); at += frame_ticks) {
    parts.header.audio.samples.push_back(
        {.duration_ticks = static_cast<uint32_t>(frame_ticks),
         .bytes = static_cast<uint32_t>(audio_->silence().size())});
    parts.audio.Append(audio_->silence());
  }
}

// Puts the pictures at the end of the timeline. The whole stream has one
// reorder delay, since it has one edit list.
void Splicer::PlaceVideo(const ClipIndex& index, Parts& parts) {
  mp4::TrackRun& video = parts.header.video;
  if (parts.frames.has_value()) {
    mp4::Retime(*parts.frames,
                {.decode_ticks = in_preroll_ ? free_ticks_ : end_ticks_,
                 .shown_ticks = end_ticks_,
                 .hide_early = player_ == Player::kChromium,
                 .reorder_delay_ticks = reorder_delay_ticks_},
                video);
    parts.video = parts.video.Subcord(0, video.Bytes());
  } else {
    video.decode_ticks = end_ticks_;
    for (SampleRow& picture : video.samples) {
      picture.offset_ticks +=
          reorder_delay_ticks_ - index.proto().reorder_delay_ticks();
    }
  }
  int64_t decoded = video.decode_ticks;
  for (const SampleRow& picture : video.samples) {
    const int64_t shown = decoded + picture.offset_ticks - reorder_delay_ticks_;
    free_ticks_ = std::max({free_ticks_, decoded + 1, shown + 1});
    decoded += picture.duration_ticks;
  }
}

absl::Cord Splicer::Emit(const ClipIndex& index, int64_t ticks, Parts parts) {
  mp4::FragmentHeader& header = parts.header;
  if (!audio_.has_value()) {
    header.audio.samples.clear();
    parts.audio.Clear();
  }
  PlaceVideo(index, parts);
  header.audio.decode_ticks = audio_end_ticks_;
  end_ticks_ += ticks;
  audio_end_ticks_ += header.audio.DurationTicks();
  in_preroll_ = in_preroll_ && ticks == 0;
  if (header.video.samples.empty() && header.audio.samples.empty()) return {};
  header.sequence = ++sequence_;
  if (restate_video_ && header.keyframe && !header.video.samples.empty()) {
    header.video.samples[0].bytes += parameter_sets_.size();
    parts.video.Prepend(parameter_sets_);
  }
  if (restate_audio_ && audio_.has_value() && !header.audio.samples.empty()) {
    const std::string adts =
        mp4::AdtsHeader(*audio_, header.audio.samples[0].bytes);
    header.audio.samples[0].bytes += adts.size();
    parts.audio.Prepend(adts);
  }
  absl::Cord out(header.Serialize());
  out.Append(std::move(parts.video));
  out.Append(std::move(parts.audio));
  return out;
}

}  // namespace segue
