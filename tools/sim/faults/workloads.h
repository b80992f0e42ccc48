// What operators do to a cluster, through the coordinator's RPCs.
#pragma once

#include "absl/types/span.h"
#include "tools/sim/faults/cluster.h"

namespace segue::faults {

inline constexpr int64_t kClipBytesPerSecond = 200 * 1024;

// Begins one command, in a cluster whose coordinator takes commands.
using Workload = void (*)(Cluster&);

absl::Span<const Workload> AllWorkloads();

void PutClip(Cluster& cluster);
void Scrub(Cluster& cluster);
// After the loss of the catalog, runs `segue recover`: first with at most one
// node missing, and again once all are back.
void RecoverIfNeeded(Cluster& cluster);

}  // namespace segue::faults
