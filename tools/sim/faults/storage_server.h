// A simulated storage node's process. It speaks the real Storage, ReadPipe and
// heartbeat protocols, but its disks are models and it has no files.
#pragma once

#include <memory>

#include "tools/sim/faults/machine.h"
#include "tools/sim/faults/world.h"

namespace segue::faults {

inline constexpr char kCoordinatorAddress[] = "coordinator";

// Starts the process in the current Environment. Releasing the result kills it.
// While it runs, the machine may gain drives but not lose any.
std::shared_ptr<void> StartStorageServer(World& world, Machine& machine);

}  // namespace segue::faults
