// An adaptive stream: a model of the network node and the player around the
// real link estimator and quality policy.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "network_node/adaptation/link_estimator.h"
#include "network_node/adaptation/quality_policy.h"
#include "tools/sim/links/fluid_link.h"
#include "tools/sim/links/scenario.h"
#include "tools/sim/links/screen.h"
#include "tools/sim/links/title.h"

namespace segue::links {

// The disks are never the limit. The arguments must outlive the object.
class SegueDelivery {
 public:
  SegueDelivery(const Scenario& scenario, const Title& title, FluidLink& link,
                Screen& screen)
      : scenario_(scenario), title_(title), link_(link), screen_(screen) {}

  void Jump(double position, double now);
  void Tick(double now);

 private:
  struct Slice {
    int64_t end_bytes = 0;
    int jump = 0;
    // Set if the slice completes a fragment.
    std::optional<double> end_position;
    int height = 0;
  };
  struct Report {
    double reaches_node_at = 0;
    int64_t total_bytes = 0;
    double received_at = 0;
  };

  // The player's side.
  void Receive(double now);

  // The node's side.
  void StartJump(double now);
  void SendMedia(double now);
  // Returns false if the buffer is full.
  bool StartFragment(double now);
  void Reconsider(double now);
  void Send(int64_t bytes, std::optional<double> end_position, double now);
  // From the start of `fragment`, which is the next to send or a keyframe.
  std::vector<RenditionOption> Options(int fragment) const;
  ViewerConditions Conditions(int fragment, double now) const;

  const Scenario& scenario_;
  const Title& title_;
  FluidLink& link_;
  Screen& screen_;

  std::deque<Slice> slices_;
  std::deque<Report> reports_;
  std::optional<Report> unsent_report_;
  double next_report_at_ = 0;
  int player_jump_ = 0;
  std::optional<double> jump_reaches_node_at_;

  LinkEstimator estimator_;
  int node_jump_ = 0;
  double playhead_ = 0;
  int fragment_ = 0;
  int rendition_ = 0;
  // Of `fragment_` and any preroll before it; 0 between fragments.
  int64_t unsent_bytes_ = 0;
  std::optional<int> next_group_rendition_;
  double next_review_at_ = 0;
};

}  // namespace segue::links
