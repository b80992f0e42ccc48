// What goes wrong in a cluster, whatever its users are doing.
#pragma once

#include "absl/types/span.h"
#include "tools/sim/faults/cluster.h"

namespace segue::faults {

// Strikes, and returns what ends the fault. It returns null instead if it would
// destroy a block's last copy, or take out a third node.
using Fault = Action (*)(Cluster&);

absl::Span<const Fault> AllFaults();

}  // namespace segue::faults
