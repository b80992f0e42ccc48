// Keeps bytes in an in-memory file, so that sendfile() can send them uncopied.
#pragma once

#include <sys/types.h>

#include "absl/strings/cord.h"

namespace segue {

// Returns the same bytes, backed by that file, or unchanged if it has no room.
// Costs about as much as sending them three times. Safe on any thread.
absl::Cord InFilePages(const absl::Cord& bytes);

// Like send() on a non-blocking socket, for any cord. The cord may be destroyed
// as soon as this returns, since pages that a socket still holds are never
// overwritten.
ssize_t SendSome(int socket, const absl::Cord& bytes);

}  // namespace segue
