// What the cluster's scheduling policy lets a stream do.
#pragma once

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "common/model/stream_contract.h"
#include "network_node/fetch/clip.h"
#include "network_node/fetch/schedule_link.h"

namespace segue {

// What a viewer asks to have disk time for.
struct Demand {
  bool SameRendition(const Demand& other) const {
    return clip->id() == other.clip->id() &&
           clip->rendition == other.clip->rendition &&
           audio_track == other.audio_track;
  }
  double bytes_per_second() const {
    return clip->reserved_bytes_per_second() +
           (audio == nullptr ? 0 : audio->reserved_bytes_per_second());
  }
  int64_t read_bytes() const {
    return scans ? clip->layout.block_bytes : clip->layout.read_bytes();
  }

  ClipPtr clip;
  // When the clip's time 0 would play.
  absl::Time origin;
  // It fast-forwards or rewinds, and so reads scattered blocks that it shares
  // with no other viewer.
  bool scans = false;
  // If not 0, its client asks for byte ranges of about this length.
  int64_t range_bytes = 0;
  // How much video an exact start reads before the frame that was asked for.
  absl::Duration preroll;
  // If set, the viewer may also read this rendition, in spare disk time, and
  // needs the memory for that.
  ClipPtr best_rendition;
  // The alternate sound track that it reads as well, if any, and its place in
  // ClipSummary.audio_tracks.
  ClipPtr audio;
  int audio_track = 0;
};

// The only class in the network node that knows how policies differ. The
// default policy takes any read that has a deadline. The papers' policies serve
// each stream in a fixed cycle, so they decide when it starts and need to see
// all its reads, in order.
class PolicyRules {
 public:
  explicit PolicyRules(const StreamContract& contract) : contract_(contract) {}

  // See StreamContract for these two.
  absl::Duration opening() const { return contract_.opening; }
  absl::Duration read_ahead() const { return contract_.read_ahead; }

  // Whether a stream may skip blocks, because they are cached or are being read
  // for another viewer. Shared streams and byte-range readers need this.
  bool MaySkipBlocks() const { return contract_.interchangeable; }

  // Whether a stream reads from its keyframe and in whole stripe units, instead
  // of block by block.
  bool long_reads() const { return contract_.long_reads; }

  // Whether a stream that was admitted for one demand may go on to another
  // without asking the coordinator again.
  bool Covers(const Demand& admitted, const Demand& next) const {
    if (long_reads() && next.read_bytes() != admitted.read_bytes())
      return false;
    return admitted.SameRendition(next) ||
           (contract_.interchangeable &&
            (next.audio == nullptr) == (admitted.audio == nullptr) &&
            next.bytes_per_second() <= admitted.bytes_per_second() &&
            next.clip->layout.copies >= admitted.clip->layout.copies);
  }

  // The disk time, in block reads, that one jump throws away.
  double ReadsPerJump() const {
    // A coordinator of release 0.3.0 or before does not say.
    constexpr double kUsual = 1.5;
    return contract_.reads_per_jump > 0 ? contract_.reads_per_jump : kUsual;
  }

  // Whether a stream's cost depends on how often it jumps.
  bool ReservesForJumps() const { return contract_.interchangeable; }

  absl::Status CheckSpeed(int speed) const {
    if (speed == 1 || contract_.interchangeable) return absl::OkStatus();
    return absl::InvalidArgumentError(
        "this cluster's policy reads clips only in order; jump instead of "
        "scanning");
  }

  // When to do work that is due at `time`. Streams whose reads have slack wake
  // together, so that their requests share a message to the coordinator.
  absl::Time WakeTime(absl::Time time) const {
    return contract_.interchangeable ? NextBatchTime(time) : time;
  }

  // When play starts. `arrived` is when the opening was complete, and `granted`
  // the earliest start that a grant named. Each is infinite until it is known.
  absl::Time StartTime(absl::Time arrived, absl::Time granted) const {
    return contract_.policy_starts_play && granted != absl::InfiniteFuture()
               ? granted
               : arrived;
  }

  // How far a viewer of whole fragments plays behind the schedule. A cyclic
  // policy delivers each byte just as it plays, so the viewer has to wait for
  // the rest of its fragment.
  absl::Duration FragmentLag() const {
    return absl::Milliseconds(contract_.policy_starts_play ? 600 : 0);
  }

  // How long after its fragment begins to play a block is due, if the block's
  // first byte lies that far into the fragment.
  absl::Duration BlockDelay(absl::Duration into_fragment) const {
    return contract_.policy_starts_play ? into_fragment : absl::ZeroDuration();
  }

 private:
  StreamContract contract_;
};

}  // namespace segue
