// The coordinator's background work on the stored copies.
#pragma once

#include "coordinator/janitor.h"
#include "coordinator/repairer.h"
#include "coordinator/scrubber.h"

namespace segue {

struct Upkeep {
  Upkeep(ClusterState& cluster, absl::Duration repair_after, double scrub_share)
      : repairer(
            cluster, repair_after,
            [this](ClipId clip, Copy copy) { scrubber.Suspect(clip, copy); }),
        scrubber(cluster, scrub_share,
                 [this](ClipId clip, Copy copy) {
                   repairer.plan().MarkBad(clip, copy);
                 }),
        janitor(cluster, repairer.plan()) {}

  Repairer repairer;
  Scrubber scrubber;
  Janitor janitor;
};

}  // namespace segue
