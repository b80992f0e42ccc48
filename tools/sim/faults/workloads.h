// What users do to a cluster, knowing nothing of its faults.
#pragma once

#include "absl/types/span.h"
#include "tools/sim/faults/cluster.h"

namespace segue::faults {

// Does one thing, to a cluster whose coordinator takes commands.
using Workload = void (*)(Cluster&);

absl::Span<const Workload> AllWorkloads();

void PutClip(Cluster& cluster);

}  // namespace segue::faults
