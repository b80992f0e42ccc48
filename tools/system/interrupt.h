// Ctrl-C, as something that a command can tidy up after.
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
// The second of them ends the process after this long, whatever it is doing.
void LimitLifeAfterSecondInterrupt(int seconds);
// For work that must follow an interrupt, and that a second one may stop.
void ForgetInterrupt();
// Cancelled if Interrupted().
absl::Status CheckInterrupted();

// Polls until `done` says so. Cancelled on an interrupt, and DeadlineExceeded
// after `limit`.
absl::Status WaitUntil(const std::function<bool()>& done,
                       absl::Duration limit = absl::InfiniteDuration(),
                       absl::Duration interval = absl::Milliseconds(20));

}  // namespace segue
