// Plays one viewer over a simulated link, with Segue and with a model of
// hls.js.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "tools/sim/links/scenario.h"
#include "tools/sim/links/screen.h"
#include "tools/sim/links/trace.h"

namespace segue::links {

// A kind of link, with the ladder and round trip that suit it.
struct Profile {
  std::string name;
  Scenario scenario;
  Trace (*make_trace)(uint64_t seed) = nullptr;
};

// "3g", "4g" and "wifi".
std::vector<Profile> Profiles();

struct Comparison {
  Experience segue;
  Experience hls;

  void Add(const Comparison& other) {
    segue.Add(other.segue);
    hls.Add(other.hls);
  }
};

// The seed sets the title, the jumps and where the trace begins. They are the
// same for both players.
Comparison Simulate(const Scenario& scenario, const Trace& trace,
                    uint64_t seed);

}  // namespace segue::links
