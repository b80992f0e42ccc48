// Sends a network node's viewers to other nodes before it stops.
#pragma once

#include <list>

#include "absl/status/status.h"
#include "common/runtime/waker.h"

namespace segue {

// Viewers are told one at a time. Each move costs the disks the opening of a
// stream, and all at once they would hold one another up.
class GracefulShutdown {
 public:
  // A stream's place in the order of leaving.
  class Registration {
   public:
    // Wakes `waker`, which must outlive it, when due() turns true.
    Registration(GracefulShutdown& shutdown, Waker& waker);
    Registration(const Registration&) = delete;
    ~Registration();

    bool due() const { return due_; }

   private:
    friend class GracefulShutdown;

    GracefulShutdown& shutdown_;
    Waker& waker_;
    const std::list<Registration*>::iterator place_;
    bool due_ = false;
  };

  // The Unavailable status that refused and moved viewers get.
  static absl::Status Reason();

  explicit GracefulShutdown(EventLoop& loop) : timer_(loop) {}

  // Makes every registration due, the last of them before `within` has passed.
  void Begin(absl::Duration within);
  bool begun() const { return begun_; }

 private:
  void WakeNext(absl::Time when, absl::Duration spacing);

  bool begun_ = false;
  std::list<Registration*> waiting_;
  Timer timer_;
};

}  // namespace segue
