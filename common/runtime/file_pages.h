// Bytes that a socket can send without copying them.
#pragma once

#include <sys/types.h>

#include "absl/strings/cord.h"

namespace segue {

// The same bytes, kept in a file in memory. That costs about as much as sending
// them three times. If there is no room, they come back as they are. Any
// thread.
absl::Cord InFilePages(const absl::Cord& bytes);

// As send() on a socket that does not block, for any cord. The cord need only
// last until it returns: pages are given up when it goes, and never
// overwritten.
ssize_t SendSome(int socket, const absl::Cord& bytes);

}  // namespace segue
