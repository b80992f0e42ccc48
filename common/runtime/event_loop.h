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

// Never steps, and means nothing on another machine.
absl::Time MonotonicNow();

class EventLoop {
  struct State;

 public:
  // Waking a thread costs more than most callbacks do. So while a thread is a
  // Guest, what it mails to an idle loop that welcomes guests runs at once, on
  // that thread. It must hold no lock then.
  class Guest {
   public:
    Guest();
    Guest(const Guest&) = delete;
    ~Guest();
  };

  // Every Asio handler of io() begins with one, which keeps guests out.
  class Turn {
   public:
    explicit Turn(EventLoop& loop) : Turn(*loop.state_) {}
    Turn(const Turn&) = delete;
    ~Turn();

   private:
    friend struct State;
    explicit Turn(State& state);

    // Null if this thread had the turn already.
    State* state_;
  };

  // Starts the loop's own thread.
  EventLoop();
  ~EventLoop();

  // Runs `work` on the loop, after all that was posted before. Any thread.
  void Post(std::function<void()> work);
  // The same, and waits for it. Not from the loop, nor after Stop().
  void Run(const std::function<void()>& work);
  // Lets the running callback finish and runs no more. Afterwards the caller
  // may destroy what belonged to the loop. Not from the loop.
  void Stop();

  // Only for a loop whose callbacks never wait.
  void WelcomeGuests();
  // Whether the caller is one of its callbacks.
  bool IsCurrent() const;

  // Post(), for threads that may outlive the loop: it then does nothing.
  using Mailbox = std::function<void(std::function<void()>)>;
  const Mailbox& mailbox() const;

  // For sockets that share the loop.
  boost::asio::io_context& io();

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
