// Joins fragments of any clips into one MP4 on one rising timeline.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/strings/cord.h"
#include "absl/time/time.h"
#include "common/model/clip_index.h"
#include "common/mp4/timescale.h"

namespace segue {

// Works from the index alone, and copies none of the samples.
//
// The timeline starts at zero and has no holes: each run's first picture
// follows the last one before it, and a run may end after any fragment. The
// stream always has a sound track, with silence for stills and for clips that
// have none, because a browser can neither add a track nor play across a hole.
// It has a video track whenever the current clip has.
//
// Clips that are not MP4 pass through unchanged. Copyable; not thread-safe.
class Splicer {
 public:
  // FFmpeg, and the players built on it, read only the first initialisation
  // segment, but follow changes that are restated inside the samples.
  enum class Player {
    // New H.264 and HEVC parameter sets are restated, which browsers accept.
    kAny,
    // So are AAC's rate and channels, which browsers do not.
    kFfmpeg,
  };

  struct Run {
    // To send first. Empty when the player already has the right one.
    absl::Cord init_segment;
    // Where on the timeline the run's first picture is shown.
    absl::Duration starts_at;
    // With codecs, for Media Source; set along with `init_segment`. Unlike a
    // silent clip's own type, it names the sound.
    std::string mime_type;
  };

  // Where a stretch of fragments goes in a stream whose other stretches are
  // made by other splicers, as HLS segments are.
  struct SegmentPlacement {
    int64_t ticks = 0;
    // Whether the stretch before it ends with the fragment stored before it.
    bool continues = false;
    // The most of any clip in the stream.
    int64_t reorder_delay_ticks = 0;
    // Whether the stream's clips differ in their parameter sets.
    bool restate_video = false;
    // For a silent clip. Without it, the stretch has no sound track.
    std::optional<v1::AudioEncoding> silence;
  };

  explicit Splicer(Player player = Player::kAny) : player_(player) {}

  // Begins a run at a keyframe fragment, after all that was given out before.
  // A run holds either consecutive Fragment()s or, if `stills`, Still()s.
  Run Begin(const ClipIndex& index);

  // In place of Begin(), for a new splicer that makes one stretch. Its
  // fragments last exactly as long as the index says, and its sound keeps its
  // stored place against the picture.
  Run BeginAt(const ClipIndex& index, int fragment,
              const SegmentPlacement& place);

  // Retimes one stored fragment. Empty if `bytes` are not what the index
  // describes, and from then until the next keyframe.
  absl::Cord Fragment(const ClipIndex& index, int fragment, absl::Cord bytes);

  // Makes a fragment that shows one keyframe for `shown`, at most a minute,
  // from the first `fragment_keyframe_bytes` of a stored one. Empty if `bytes`
  // are not what the index describes.
  absl::Cord Still(const ClipIndex& index, int fragment, absl::Cord bytes,
                   absl::Duration shown);

  // Where on the timeline all that was given out ends.
  absl::Duration end() const;

 private:
  struct Parts;

  static std::optional<Parts> Split(const ClipIndex& index, int fragment,
                                    absl::Cord bytes, bool keyframe_only);
  Run StartRun(const v1::ClipIndex& clip);
  void StartAtOpenKeyframe(const v1::OpenKeyframe& open, Parts& parts) const;
  void AppendAudio(int64_t starts_ticks, Parts& parts);
  void AddSilence(int64_t until_ticks, Parts& parts) const;
  absl::Cord Emit(const ClipIndex& index, int64_t ticks, Parts parts);

  Player player_;
  std::string init_segment_;
  // Of the latest clip that had sound.
  std::optional<v1::AudioEncoding> audio_;
  std::string parameter_sets_;
  // Each is set at the track's first change and stays set, so that a saved
  // stream can be entered at any keyframe.
  bool restate_video_ = false;
  bool restate_audio_ = false;
  // Whether the next fragment does not follow on from the last.
  bool at_discontinuity_ = true;
  // Set by BeginAt(), until the stretch's first sound is placed.
  bool placed_ = false;
  int64_t reorder_delay_ticks_ = mp4::kMaxReorderTicks;
  uint32_t sequence_ = 0;
  int64_t end_ticks_ = 0;
  // Within half a frame of sound of `end_ticks_`, or a little more.
  int64_t audio_end_ticks_ = 0;
};

// What goes wrong in a Player::kFfmpeg when a stream that began with `first`
// moves to `next`: "the sound changes from mp4a.40.2 to opus". Nothing if it
// plays on properly.
std::optional<std::string> SpliceObstacle(const ClipIndex& first,
                                          const ClipIndex& next);

}  // namespace segue
