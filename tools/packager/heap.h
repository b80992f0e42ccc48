// Control over the memory that the allocator keeps for later use.
#pragma once

namespace segue::packager {

// Returns the heap's free pages to the operating system.
void ReleaseFreeMemory();

}  // namespace segue::packager
