// The benchmark's viewers: real streams, through every network node.
#pragma once

#include <memory>
#include <random>
#include <string>
#include <vector>

#include "client/viewer.h"
#include "tools/bench/bench_clips.h"
#include "tools/bench/jump_script.h"
#include "tools/bench/viewer_meter.h"

namespace segue {

// Its methods are for any thread but its own, and wait for that.
class Audience {
 public:
  struct Options {
    int64_t viewers = 0;
    // The mean time between one viewer's random jumps.
    absl::Duration dwell = absl::InfiniteDuration();
    bool bypass_cache = false;
    // They open at a clip's start, and not at a random place.
    bool from_start = false;
    // Each keeps to one clip and seeks to its keyframes, in place of jumping to
    // any block of any clip.
    bool seek_only = false;
    // In place of the random jumps.
    std::vector<ScriptedJump> script;
    uint64_t seed = 1;
  };

  Audience(const std::vector<std::string>& network_nodes,
           const std::vector<BenchClip>& clips, Options options);
  ~Audience();

  // Opens the streams evenly over `ramp`.
  void Arrive(absl::Duration ramp);
  // Jumps then come on schedule, however slowly they are answered.
  void StartJumping();
  void StopJumping();
  // One jump by the first viewer.
  void JumpOnce();

  // Every viewer has arrived, and none waits for an answer.
  bool Settled();
  Tally Total();
  // Closes the streams, and counts what is still unanswered or overdue. Returns
  // each network node's tally.
  std::vector<Tally> Finish();

 private:
  struct Member;

  void Open(Member& member);
  void ScheduleJump(Member& member, absl::Time after);
  void PlayScript(size_t next, absl::Time start);
  void Jump(Member& member, const v1::Cue& cue);
  void TopUpQueue(Member& member);
  const BenchClip& ClipFor(Member& member);
  v1::Cue RandomCue(Member& member);
  Tally& TallyOf(const Member& member);

  client::Cluster cluster_;
  const std::vector<BenchClip>& clips_;
  const Options options_;
  std::vector<Tally> tallies_;
  std::vector<std::unique_ptr<Member>> members_;
  Timer script_timer_{cluster_.loop()};
};

}  // namespace segue
