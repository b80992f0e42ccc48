// Turns Ctrl-C into a flag, so that a command can clean up before it exits.
#pragma once

#include <functional>

#include "absl/status/status.h"
#include "absl/time/time.h"

namespace segue {

// From now on SIGINT, SIGTERM and SIGHUP only set Interrupted(), and a closed
// pipe is an error to handle.
void CatchInterrupts();
bool Interrupted();
// How many of those signals have come.
int Interrupts();
// Makes the process end this long after a second interrupt, whatever it is
// doing then.
void LimitLifeAfterSecondInterrupt(int seconds);
// Clears Interrupted(), so that clean-up can run until the next interrupt.
void ForgetInterrupt();
// Cancelled if Interrupted().
absl::Status CheckInterrupted();

// Polls until `done` returns true. Cancelled on an interrupt, and
// DeadlineExceeded after `limit`.
absl::Status WaitUntil(const std::function<bool()>& done,
                       absl::Duration limit = absl::InfiniteDuration(),
                       absl::Duration interval = absl::Milliseconds(20));

}  // namespace segue
