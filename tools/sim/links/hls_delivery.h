// A model of hls.js with its default settings, as a yardstick.
#pragma once

#include <cstdint>
#include <optional>

#include "tools/sim/links/fluid_link.h"
#include "tools/sim/links/scenario.h"
#include "tools/sim/links/screen.h"
#include "tools/sim/links/title.h"

namespace segue::links {

// Fetches one segment at a time, each a group of pictures, and plays it only
// when it is whole. The arguments must outlive the object.
class HlsDelivery {
 public:
  HlsDelivery(const Scenario& scenario, const Title& title, FluidLink& link,
              Screen& screen)
      : scenario_(scenario), title_(title), link_(link), screen_(screen) {}

  void Jump(double position, double now);
  void Tick(double now);

 private:
  // An average of rates, each weighted by how long its download took.
  struct Average {
    double half_life_seconds = 0;
    double sum = 0;
    double weight = 0;
  };
  struct Download {
    double requested_at = 0;
    int64_t bytes = 0;
    // The link's count at the segment's end, once the server has the request.
    std::optional<int64_t> end_bytes;
  };

  double BytesPerSecond() const;
  void Sample(int64_t bytes, double seconds);
  int ChooseLevel() const;
  void Request(int level, double now);
  void Cancel(double now);
  void AbandonIfLate(int64_t missing_bytes, double now);

  const Scenario& scenario_;
  const Title& title_;
  FluidLink& link_;
  Screen& screen_;

  Average fast_{3};
  Average slow_{9};
  // The first fragment of the segment that is being fetched, or is next.
  int segment_ = 0;
  int level_ = 0;
  double next_request_at_ = 0;
  std::optional<Download> download_;
};

}  // namespace segue::links
