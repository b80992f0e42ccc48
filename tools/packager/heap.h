// Control over the memory that this process keeps for later use.
#pragma once

namespace segue::packager {

// Returns the heap's free pages to the operating system.
void ReleaseFreeMemory();

// Takes the code of the program and its libraries out of the resident set. The
// pages stay in the page cache, and each is mapped again when it next runs. A
// debugger's breakpoints are lost.
void ReleaseCodePages();

}  // namespace segue::packager
