// What a viewer does, and on what kind of link.
#pragma once

#include "tools/sim/links/title.h"

namespace segue::links {

struct Scenario {
  Ladder ladder;
  double round_trip_seconds = 0.1;
  double seconds = 120;
  // The mean time between jumps, each to a random frame of another title.
  double jump_every_seconds = 30;
  int keyframe_seconds = 2;
  // Whether Segue lands on the frame itself or on the keyframe before it.
  bool exact = true;
  // Without one, Segue's player has one report under way at a time.
  bool websocket = true;
};

}  // namespace segue::links
