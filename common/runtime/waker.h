// Lets events wake an object without calling into it.
#pragma once

#include <functional>
#include <utility>

#include "common/runtime/event_loop.h"

namespace segue {

// Runs one callback from the event loop, never from inside the call that asks
// for it. The callback may therefore destroy anything, including the waker, and
// is never re-entered. It does not run once the waker is destroyed. Use a waker
// only on its loop.
class Waker {
 public:
  Waker(EventLoop& loop, std::function<void()> callback)
      : loop_(loop), callback_(std::move(callback)), timer_(loop) {}

  // Runs the callback soon. Calls made before it runs are merged into one.
  void Wake() {
    if (std::exchange(posted_, true)) return;
    loop_.Post(lifetime_.Guard([this] {
      posted_ = false;
      Run();
    }));
  }

  // Runs the callback at `when`, in place of any time that was set before.
  void WakeAt(absl::Time when) {
    timer_.At(when, [this] { Run(); });
  }

  // Returns a function that calls Wake(), and that may outlive the waker.
  std::function<void()> Handle() {
    return lifetime_.Guard([this] { Wake(); });
  }

 private:
  // The copy survives if the callback destroys the waker.
  void Run() const { std::function<void()>{callback_}(); }

  EventLoop& loop_;
  const std::function<void()> callback_;
  bool posted_ = false;
  Timer timer_;
  Lifetime lifetime_;
};

}  // namespace segue
