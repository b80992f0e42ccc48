// Joins fragments of any clips into one MP4 stream with a continuous timeline.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/strings/cord.h"
#include "absl/time/time.h"
#include "common/model/clip_index.h"
#include "common/mp4/excerpt.h"
#include "common/mp4/timescale.h"

namespace segue {

// Works from the index alone, and copies none of the samples.
//
// A run is what plays between two jumps. The timeline starts at zero and has no
// gaps: each run's first picture follows the last one before it, and a run may
// end after any fragment. There is always an audio track, with silence if need
// be, because a browser can neither add a track nor play across a gap. There is
// a video track whenever the current clip has one.
//
// Clips that are not MP4 pass through unchanged. Copyable; not thread-safe.
class Splicer {
 public:
  // FFmpeg, and the players built on it, read only the first initialisation
  // segment, but follow changes that are restated inside the samples.
  enum class Player {
    // Repeats new H.264 and HEVC parameter sets in the samples.
    kAny,
    // Also repeats AAC's rate and channels there, which browsers do not accept.
    kFfmpeg,
    // As kAny, but for Chromium, which gives even the briefest frame its turn
    // on screen unless it comes within a millisecond of another. So hidden
    // frames go just after the start of a shown one, not just before the next.
    kChromium,
  };

  struct Run {
    // Send this first. It is empty when the player already has the right one.
    absl::Cord init_segment;
    // Where on the timeline the run's first picture is shown.
    absl::Duration starts_at;
    // With codecs, for Media Source; set along with `init_segment`. Unlike a
    // silent clip's own type, it names the sound.
    std::string mime_type;
  };

  // Where a segment goes in a stream, such as HLS, whose other segments are
  // made by other splicers.
  struct SegmentPlacement {
    int64_t ticks = 0;
    // Whether the previous segment ends with the clip's previous fragment.
    bool continues = false;
    // The largest reorder delay of any clip in the stream.
    int64_t reorder_delay_ticks = 0;
    // Whether the stream's clips differ in their parameter sets.
    bool restate_video = false;
    // The encoding for a silent clip. Without it, there is no audio track.
    std::optional<v1::AudioEncoding> silence;
    // Whether to leave out the audio track in any case.
    bool muted = false;
  };

  // Consecutive fragments of an MP4 whose sound, on the clip's own timeline,
  // takes the place of the clip's.
  struct AlternateAudio {
    // Null if the clip's own sound is to play.
    const ClipIndex* index;
    int first_fragment;
    absl::Cord bytes;
  };

  explicit Splicer(Player player = Player::kAny) : player_(player) {}

  // Begins a run after all earlier output. A run is either consecutive
  // Fragment()s, starting at a keyframe, or Still()s. The frames of those
  // fragments that `excerpt` does not show last one tick each. With `audio`,
  // each Fragment() must be given that track.
  Run Begin(const ClipIndex& index, const mp4::Excerpt& excerpt = {},
            const ClipIndex* audio = nullptr);

  // Replaces Begin() for a new splicer that makes one segment. Its fragments
  // last exactly as long as the index says, and its audio keeps its stored
  // offset from the video.
  Run BeginAt(const ClipIndex& index, int fragment,
              const SegmentPlacement& place);

  // Retimes one stored fragment. Empty if `bytes` are not what the index
  // describes, and from then until the next keyframe. Silence stands in for
  // whatever `audio` lacks of the fragment's time.
  absl::Cord Fragment(const ClipIndex& index, int fragment, absl::Cord bytes,
                      AlternateAudio audio = {});

  // Whether Keyframe() may be used on this fragment.
  static bool CanSplit(const ClipIndex& index, int fragment);
  // Makes a fragment of only the keyframe that begins a run, from the stored
  // one's first `fragment_keyframe_bytes`. If Fragment() follows, with all the
  // stored bytes, it gives the rest. Empty if `bytes` are not what the index
  // describes.
  absl::Cord Keyframe(const ClipIndex& index, int fragment, absl::Cord bytes);

  // Makes a fragment that shows one keyframe for `shown`, at most a minute,
  // from the first `fragment_keyframe_bytes` of a stored one. Empty if `bytes`
  // are not what the index describes.
  absl::Cord Still(const ClipIndex& index, int fragment, absl::Cord bytes,
                   absl::Duration shown);

  // The time on the timeline at which the output so far ends.
  absl::Duration end() const;

 private:
  struct Parts;
  // What an excerpt leaves of a fragment.
  struct Shown {
    int64_t skipped_ticks = 0;
    int64_t ticks = 0;
    bool cut_short = false;
  };

  static std::optional<Parts> Split(const ClipIndex& index, int fragment,
                                    absl::Cord bytes, bool keyframe_only);
  Run StartRun(const v1::ClipIndex& clip);
  void StartAtOpenKeyframe(const v1::OpenKeyframe& open, Parts& parts) const;
  void MakeRoomForPreroll(const ClipIndex& index);
  Shown SelectFrames(const ClipIndex& index, absl::Duration time, Parts& parts);
  void DropAudioAfter(int64_t end_ticks, Parts& parts) const;
  void AppendAudio(int64_t starts_ticks, Parts& parts);
  void ReplaceAudio(AlternateAudio audio, int64_t clip_ticks, int64_t ticks,
                    Parts& parts);
  void AddSilence(int64_t until_ticks, Parts& parts) const;
  void PlaceVideo(const ClipIndex& index, Parts& parts);
  absl::Cord Emit(const ClipIndex& index, int64_t ticks, Parts parts);

  Player player_;
  std::string init_segment_;
  // The audio encoding of the latest clip that had any.
  std::optional<v1::AudioEncoding> audio_;
  std::string parameter_sets_;
  // Each is set at the track's first change and stays set, so that a saved
  // stream can be entered at any keyframe.
  bool restate_video_ = false;
  bool restate_audio_ = false;
  // Whether the next fragment does not follow on from the last.
  bool at_discontinuity_ = true;
  // Whether Keyframe() has sent the next fragment's first picture.
  bool keyframe_sent_ = false;
  // Set by BeginAt(), until the segment's first audio frame is placed.
  bool placed_ = false;
  int64_t reorder_delay_ticks_ = mp4::kMaxReorderTicks;
  mp4::Excerpt excerpt_;
  // Whether the run has yet to show a frame, and has preroll.
  bool in_preroll_ = false;
  // The first tick after the time of every frame so far.
  int64_t free_ticks_ = 0;
  uint32_t sequence_ = 0;
  int64_t end_ticks_ = 0;
  // Stays within about half an audio frame of `end_ticks_`.
  int64_t audio_end_ticks_ = 0;
};

// What goes wrong in a Player::kFfmpeg when a stream that began with `first`
// moves to `next`: "the sound changes from mp4a.40.2 to opus". Nothing if it
// plays on properly.
std::optional<std::string> SpliceObstacle(const ClipIndex& first,
                                          const ClipIndex& next);

}  // namespace segue
