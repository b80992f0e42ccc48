// A network node's leaving: it sends its viewers to other nodes.
#pragma once

#include <functional>
#include <list>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "common/runtime/event_loop.h"

namespace segue {

// Viewers are told one at a time, since each move costs the disks a start, and
// all at once they would hold one another up. Lives on its loop.
class GracefulShutdown {
 public:
  // Held by a viewer who can carry on elsewhere.
  class Ticket {
   public:
    // `on_called` runs at most once, and must not destroy the ticket.
    Ticket(GracefulShutdown& shutdown, std::function<void()> on_called);
    Ticket(const Ticket&) = delete;
    Ticket& operator=(const Ticket&) = delete;
    ~Ticket();

    // Whether it is this viewer's turn to go.
    bool called() const { return called_; }

   private:
    friend class GracefulShutdown;

    GracefulShutdown& shutdown_;
    const std::function<void()> on_called_;
    const std::list<Ticket*>::iterator place_;
    bool called_ = false;
  };

  // What refused and moved viewers are told. Unavailable.
  static absl::Status Reason();

  explicit GracefulShutdown(EventLoop& loop) : timer_(loop) {}

  // Calls every ticket, the last of them before `within` has passed.
  void Begin(absl::Duration within);
  bool begun() const { return begun_; }

 private:
  void CallNext(absl::Time when, absl::Duration spacing);

  bool begun_ = false;
  std::list<Ticket*> waiting_;
  Timer timer_;
};

}  // namespace segue
