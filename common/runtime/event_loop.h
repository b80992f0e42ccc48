// Runs callbacks and timers, one at a time. Most of a server's state belongs to
// a loop, and so needs no locks.
#pragma once

#include <functional>
#include <memory>

#include "absl/time/time.h"

namespace boost::asio {
class io_context;
}

namespace segue {

// A clock that never steps. Its readings mean nothing on another machine.
absl::Time MonotonicNow();
// The calendar time, as absl::Now(), for code that also runs in a simulation.
absl::Time WallNow();

class EventLoop {
  struct State;

 public:
  // Waking a thread costs more than most callbacks do. So while a thread has an
  // InlineDispatchScope, work that it sends to the mailbox of an idle loop runs
  // at once on that thread, if the loop has called AllowInlineDispatch(). The
  // thread must hold no lock when it sends.
  class InlineDispatchScope {
   public:
    InlineDispatchScope();
    InlineDispatchScope(const InlineDispatchScope&) = delete;
    ~InlineDispatchScope();
  };

  // Every Asio handler of io() must begin with one. It waits for callbacks that
  // another thread is running inline, and keeps such threads out.
  class HandlerScope {
   public:
    explicit HandlerScope(EventLoop& loop) : HandlerScope(*loop.state_) {}
    HandlerScope(const HandlerScope&) = delete;
    ~HandlerScope();

   private:
    friend struct State;
    explicit HandlerScope(State& state);

    // Null if this thread was already running the loop.
    State* state_;
  };

  // Starts the loop's own thread, except in a simulation (environment.h).
  EventLoop();
  ~EventLoop();

  // Runs `work` on the loop, after all that was posted before. Any thread.
  void Post(std::function<void()> work);
  // The same, and waits for it. Not from the loop, nor after Stop().
  void Run(const std::function<void()>& work);
  // Lets the running callback finish and runs no more. Afterwards the caller
  // may destroy what belonged to the loop. Not from the loop.
  void Stop();

  // See InlineDispatchScope. Only for a loop whose callbacks never block.
  void AllowInlineDispatch();
  // Whether the caller is one of its callbacks.
  bool IsCurrent() const;

  // Post(), for threads that may outlive the loop: it then does nothing.
  using Mailbox = std::function<void(std::function<void()>)>;
  const Mailbox& mailbox() const;

  // For sockets that share the loop.
  boost::asio::io_context& io();

  // The names in release 0.2.0, for programs that use the client library.
  using Guest = InlineDispatchScope;
  using Turn = HandlerScope;
  void WelcomeGuests() { AllowInlineDispatch(); }

 private:
  friend class Timer;

  std::shared_ptr<State> state_;
  Mailbox mailbox_;
};

// Calls back on the loop. Use it only there. Once it is cancelled, set again or
// destroyed, the earlier callback never runs.
class Timer {
 public:
  explicit Timer(EventLoop& loop);
  Timer(const Timer&) = delete;
  ~Timer();

  // `when` is on MonotonicNow()'s clock. The infinite future cancels.
  void At(absl::Time when, std::function<void()> callback);
  void After(absl::Duration delay, std::function<void()> callback);
  void Cancel();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// A member that lets an object hand out callbacks that may outlive it.
class Lifetime {
 public:
  // `callback`, made to do nothing once this is destroyed or reset.
  template <typename Callback>
  auto Guard(Callback callback) const {
    return [alive = std::weak_ptr(token_),
            callback = std::move(callback)](auto&&... arguments) mutable {
      if (!alive.expired()) {
        callback(std::forward<decltype(arguments)>(arguments)...);
      }
    };
  }
  void Reset() { token_ = std::make_shared<bool>(); }

 private:
  std::shared_ptr<bool> token_ = std::make_shared<bool>();
};

}  // namespace segue
