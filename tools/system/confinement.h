// Gives up what a process does not need: root, files, and the processor and
// disk time that others want. Linux keeps these for each thread, so call them
// before any other thread starts. Threads and programs started later inherit
// them.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace segue {

// Keeps the process from gaining privileges. If it runs as root, it takes the
// first of these that can still read `needed` and reach `own_folder`: the user
// nobody, who is given `own_folder`; root without capabilities; root as it is.
// Returns the choice in words, for the log.
absl::StatusOr<std::string> LeaveRoot(const std::string& own_folder,
                                      const std::vector<std::string>& needed);

// Drops every capability for good, and keeps other processes of the same user
// from reading this one's memory.
absl::Status DropCapabilities();

// Whether the kernel has Landlock, without which ConfineFiles() does nothing.
bool CanConfineFiles();

// From now on the process can change files only in its working folder. Beyond
// that it can read only the system's programs and libraries, and those of
// `programs`.
absl::Status ConfineFiles(const std::vector<std::string>& programs);

// The file that the PATH gives for `name`, or "" if there is none.
std::string FindProgram(const std::string& name);

// The process runs, and uses disks, only when no other process wants to.
void TakeIdlePriority();
// The same for disks alone, and for the calling thread, at any time.
void TakeIdleDiskPriority();

}  // namespace segue
