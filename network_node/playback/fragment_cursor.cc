#include "network_node/playback/fragment_cursor.h"

#include <algorithm>
#include <cstdlib>

#include "absl/strings/str_format.h"
#include "common/model/clip_record.h"
#include "common/model/clip_summary.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr int kMaxSpeed = 32;
// Any faster and a scan is a blur.
constexpr absl::Duration kShortestStill = absl::Milliseconds(125);

// The sound that has been sent may end up to half a frame before the picture.
constexpr absl::Duration kAudioMargin = absl::Milliseconds(70);

void SetAudio(Piece& piece) {
  AudioPiece& audio = piece.audio;
  if (audio.clip == nullptr) return;
  const ClipIndex& index = audio.clip->index;
  audio.fragment = index.FragmentAtTime(piece.clip_time - kAudioMargin);
  audio.offset = index.Offset(audio.fragment);
  const int last = index.FragmentAtTime(piece.clip_time + piece.shown);
  audio.length = piece.shown > absl::ZeroDuration()
                     ? index.Offset(last + 1) - audio.offset
                     : 0;
}

absl::Status CheckCue(const Clip& clip, const Cue& cue, Format format) {
  if (cue.clip_id.value_or(clip.id()) != clip.id()) {
    return absl::FailedPreconditionError(absl::StrFormat(
        "'%s' has been replaced; ask for it by name alone to play the new one",
        clip.record.name()));
  }
  const int magnitude = std::abs(std::max(cue.speed, -kMaxSpeed - 1));
  if (cue.speed != 1 && (magnitude < 2 || magnitude > kMaxSpeed)) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "a speed of %d is not 1, 2 to 32 or -2 to -32", cue.speed));
  }
  if (format == Format::kMp4 && !clip.index.is_mp4()) {
    return absl::InvalidArgumentError(
        absl::StrFormat("'%s' holds test data, not video", clip.record.name()));
  }
  if (cue.speed != 1 &&
      (format != Format::kMp4 || clip.record.summary().width() == 0)) {
    return absl::InvalidArgumentError(
        "fast-forward and rewind need a clip with pictures, played as MP4");
  }
  if ((cue.exact || cue.height != 0 || !cue.audio.empty()) &&
      format != Format::kMp4) {
    return absl::InvalidArgumentError(
        "exact frames, and a choice of height or sound, need a stream that is "
        "MP4");
  }
  if (cue.block.has_value() && format != Format::kBlocks) {
    return absl::InvalidArgumentError("an MP4 stream cannot start at a block");
  }
  if (cue.at < absl::ZeroDuration() || cue.until <= cue.at) {
    return absl::InvalidArgumentError(
        "the start must be at or after 0 s, and before the end");
  }
  if (cue.block.value_or(0) < 0 ||
      cue.block.value_or(0) > clip.BlockOf(clip.index.video_bytes() - 1)) {
    return absl::OutOfRangeError(absl::StrFormat(
        "'%s' has no block %d", clip.record.name(), *cue.block));
  }
  return CheckTimeInClip(clip.record, cue.at);
}

}  // namespace

FragmentCursor::FragmentCursor(ClipPtr clip, int64_t offset, int64_t length,
                               bool plays, bool by_reads)
    : by_reads_(by_reads) {
  const ClipIndex& index = clip->index;
  const ClipIndex::Fragment first = index.At(index.FragmentAtOffset(offset));
  const absl::Duration clip_time = index.TimeOfByte(offset);
  SetBlock(next_.emplace(Piece{.clip = std::move(clip),
                               .offset = offset,
                               .clip_time = clip_time,
                               .picture_bytes = plays && first.offset == offset
                                                    ? first.keyframe_bytes
                                                    : 0,
                               .run_end = offset + length}));
}

absl::StatusOr<FragmentCursor> FragmentCursor::ForCue(const ClipPtr& clip,
                                                      const Cue& cue,
                                                      Format format,
                                                      uint64_t request_id,
                                                      bool adapts) {
  RETURN_IF_ERROR(CheckCue(*clip, cue, format));
  adapts = adapts && cue.height == 0 && cue.speed == 1 && !clip->lower.empty();
  const ClipPtr& rendition =
      adapts ? clip->lower.back()
             : RenditionOf(clip, cue.height == 0
                                     ? 0
                                     : RenditionForHeight(*clip, cue.height));
  const ClipIndex& index = rendition->index;
  const mp4::Excerpt excerpt =
      cue.exact && cue.speed == 1
          ? mp4::Excerpt::OfFrames(index, cue.at, cue.until)
          : mp4::Excerpt::OfFragments(index, cue.at, cue.until);
  FragmentCursor cursor(format);
  Piece& first = cursor.next_.emplace(Piece{.clip = rendition,
                                            .title = adapts ? clip : nullptr,
                                            .speed = cue.speed,
                                            .begins_run = request_id});
  BeginExcerpt(excerpt, first);
  const ClipIndex::Fragment keyframe = index.At(first.fragment);
  if (format == Format::kBlocks) {
    const bool from_keyframe = cue.from_keyframe && !cue.block.has_value();
    first.offset = from_keyframe ? keyframe.offset
                                 : first.clip->BlockStart(cue.block.value_or(
                                       first.clip->BlockOf(keyframe.offset)));
    first.clip_time =
        cue.block.has_value() ? index.TimeOfByte(first.offset) : keyframe.time;
    // It ends with a whole block, and sends at least one.
    first.run_end = std::min(
        first.clip->BlockEnd(std::max(first.offset, first.run_end - 1)),
        index.video_bytes());
    if (from_keyframe) first.picture_bytes = keyframe.keyframe_bytes;
    cursor.SetBlock(first);
  } else if (cue.speed == 1) {
    if (excerpt.preroll_frames == 0 &&
        excerpt.shown_by >= keyframe.time + keyframe.duration) {
      first.picture_bytes = keyframe.keyframe_bytes;
    }
    if (const int track = FindAudioTrack(clip->record.summary(), cue.audio);
        track > 0) {
      first.audio = {.clip = clip->alternate_audio[track - 1], .track = track};
    }
    SetFragment(first);
  } else {
    cursor.SetStill(first, nullptr);
  }
  return cursor;
}

Piece FragmentCursor::Take() {
  Piece taken = *next_;
  Piece& next = *next_;
  next.begins_run.reset();
  next.begins_excerpt = false;
  next.picture_bytes = 0;
  if (format_ == Format::kBlocks) {
    next.offset += taken.length;
    next.clip_time += taken.shown;
    next.offset < next.run_end ? SetBlock(next) : next_.reset();
  } else if (taken.speed == 1) {
    ++next.fragment < next.excerpt.end_fragment ? SetFragment(next)
                                                : next_.reset();
  } else if (next_still_.has_value()) {
    next.fragment = *next_still_;
    SetStill(next, &taken);
  } else {
    next_.reset();
  }
  return taken;
}

void FragmentCursor::ContinueFrom(Piece piece, int rendition) {
  Piece& next = next_.emplace(std::move(piece));
  if (next.clip->rendition == rendition) return;
  const mp4::Excerpt& before = next.excerpt;
  const bool at_start = next.clip_time == before.begins;
  // The last fragment of an exact run may have no frame to show.
  if (!at_start && next.shown == absl::ZeroDuration()) return next_.reset();
  next.clip = RenditionOf(next.title, rendition);
  next.picture_bytes = 0;
  BeginExcerpt(mp4::Excerpt::OfFrames(next.clip->index,
                                      at_start ? before.at : next.clip_time,
                                      before.until),
               next);
  SetFragment(next);
}

void FragmentCursor::BeginExcerpt(const mp4::Excerpt& excerpt, Piece& piece) {
  piece.excerpt = excerpt;
  piece.begins_excerpt = true;
  piece.fragment = excerpt.first_fragment;
  piece.run_end = piece.clip->index.Offset(excerpt.end_fragment);
}

void FragmentCursor::SetFragment(Piece& piece) {
  const ClipIndex::Fragment fragment = piece.clip->index.At(piece.fragment);
  piece.offset = fragment.offset;
  piece.length = fragment.bytes;
  piece.clip_time = std::max(fragment.time, piece.excerpt.begins);
  piece.shown =
      std::max(absl::ZeroDuration(),
               std::min(fragment.time + fragment.duration, piece.excerpt.ends) -
                   piece.clip_time);
  SetAudio(piece);
}

void FragmentCursor::SetBlock(Piece& piece) const {
  const Clip& clip = *piece.clip;
  const int64_t end =
      std::min(piece.run_end, by_reads_ ? clip.layout.ReadEnd(piece.offset)
                              : piece.picture_bytes > 0
                                  ? piece.offset + clip.layout.block_bytes
                                  : clip.BlockEnd(piece.offset));
  piece.length = end - piece.offset;
  piece.shown = clip.index.TimeOfByte(end) - piece.clip_time;
}

// A still stays up at least as long as its new blocks would have played for, so
// a scan never reads faster than the stream was admitted for. It keeps its
// speed by skipping keyframes.
void FragmentCursor::SetStill(Piece& piece, const Piece* before) {
  const Clip& clip = *piece.clip;
  const ClipIndex& index = clip.index;
  piece.offset = index.Offset(piece.fragment);
  piece.length = index.At(piece.fragment).keyframe_bytes;
  piece.clip_time = index.Time(piece.fragment);

  int64_t new_blocks = 0;
  for (int64_t block = clip.BlockOf(piece.offset);
       block <= clip.BlockOf(piece.offset + piece.length - 1); ++block) {
    const bool held =
        before != nullptr && block >= clip.BlockOf(before->offset) &&
        block <= clip.BlockOf(before->offset + before->length - 1);
    if (!held) ++new_blocks;
  }
  const int64_t prepaid = std::min(new_blocks, prepaid_blocks_);
  prepaid_blocks_ -= prepaid;
  new_blocks -= prepaid;
  const absl::Duration least = std::max(
      kShortestStill,
      absl::Seconds(static_cast<double>(new_blocks * clip.layout.block_bytes) /
                    clip.reserved_bytes_per_second()));

  const int step = piece.speed > 0 ? 1 : -1;
  const auto shown_until = [&](int fragment) {
    return (index.Time(fragment) - piece.clip_time) / piece.speed;
  };
  int next = piece.fragment + step;
  while (next >= 0 && next < piece.excerpt.end_fragment &&
         (!index.IsKeyframe(next) || shown_until(next) < least)) {
    next += step;
  }
  next_still_ = next >= 0 && next < piece.excerpt.end_fragment
                    ? std::optional(next)
                    : std::nullopt;
  piece.shown = std::max(least, shown_until(std::max(next, 0)));
}

}  // namespace segue
