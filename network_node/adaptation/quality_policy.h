// Chooses an adaptive stream's rendition and the depth of its buffer. These are
// pure functions, which the link simulator drives as a network node does.
#pragma once

#include <cstdint>
#include <limits>

#include "absl/time/time.h"
#include "absl/types/span.h"
#include "network_node/adaptation/link_estimator.h"

namespace segue {

// One rendition, from the place where the choice is made.
struct RenditionOption {
  int height = 0;
  // Over the next several seconds.
  double bytes_per_second = 0;
  // What it has to send to reach the next keyframe after this place. Between
  // keyframes, that includes another rendition's preroll.
  int64_t bytes_to_keyframe = 0;
};

struct ViewerConditions {
  LinkEstimate link;
  // What the disks have lately given this viewer from their spare time.
  double disk_bytes_per_second = std::numeric_limits<double>::infinity();
  // How long the viewer can play before it needs the place in question.
  absl::Duration buffered;
  // What has to cross the link before that place can.
  int64_t queued_bytes = 0;
  // The height of the player's picture in device pixels, or 0 if unknown.
  int player_height = 0;
  // The rendition that is being sent.
  int current = 0;
};

// In all of these, `options` go from the highest rate to the lowest.

// The rendition for the group of pictures that begins at a keyframe.
int ChooseRendition(absl::Span<const RenditionOption> options,
                    const ViewerConditions& viewer);

// The rendition for the rest of a group of pictures. It is a lower one than the
// current only if that would otherwise arrive too late.
int ReconsiderRendition(absl::Span<const RenditionOption> options,
                        const ViewerConditions& viewer);

// How far ahead of play the viewer's buffer should be filled.
absl::Duration BufferDepth(absl::Span<const RenditionOption> options,
                           const ViewerConditions& viewer);

}  // namespace segue
