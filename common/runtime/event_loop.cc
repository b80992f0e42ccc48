#include "common/runtime/event_loop.h"

#include <sys/timerfd.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <chrono>
#include <deque>
#include <future>
#include <map>
#include <thread>
#include <utility>

#include "absl/synchronization/mutex.h"
#include "absl/time/clock.h"
#include "common/runtime/environment.h"

namespace segue {
namespace {

namespace asio = boost::asio;
using Work = std::function<void()>;

// After this many callbacks in a row, sockets and timers are served.
constexpr int kCallbacksPerBatch = 256;

thread_local int inline_dispatch_scopes = 0;
// The state of the loop whose callbacks this thread is running.
thread_local const void* running_loop = nullptr;

}  // namespace

absl::Time WallNow() {
  const Environment* const simulated = Environment::Current();
  return simulated != nullptr ? simulated->Now() : absl::Now();
}

absl::Time MonotonicNow() {
  if (const Environment* simulated = Environment::Current()) {
    return simulated->Now();
  }
  return absl::UnixEpoch() +
         absl::FromChrono(std::chrono::steady_clock::now().time_since_epoch());
}

// Asio serves the sockets. The queue and the timers are kept here, since any
// change to Asio's from another thread would wake the loop's own.
struct EventLoop::State : std::enable_shared_from_this<State> {
  // The callbacks that are waiting for their times.
  using Timers = std::multimap<absl::Time, Work*>;

  void Dispatch(Work work) ABSL_LOCKS_EXCLUDED(mutex) {
    {
      absl::MutexLock lock(&mutex);
      if (stopped) return;
      queue.push_back(std::move(work));
      if (!allows_inline_dispatch || inline_dispatch_scopes == 0 ||
          running_loop != nullptr || busy || own_thread_waits) {
        return WakeIfNeeded();
      }
      busy = true;
    }
    running_loop = this;
    RunQueueAndRelease();
  }

  // Makes sure that some thread will run the queue.
  void WakeIfNeeded() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    if (busy || own_thread_waits || queue.empty() ||
        std::exchange(wake_pending, true)) {
      return;
    }
    if (simulated == nullptr) return asio::post(io, [this] { OnWake(); });
    simulated->Schedule(simulated->Now(), [weak = weak_from_this()] {
      if (const auto state = weak.lock()) state->OnWake();
    });
  }

  void OnWake() ABSL_LOCKS_EXCLUDED(mutex) {
    const HandlerScope scope(*this);
    absl::MutexLock lock(&mutex);
    wake_pending = false;
  }

  void Acquire() ABSL_LOCKS_EXCLUDED(mutex) {
    absl::MutexLock lock(&mutex);
    own_thread_waits = true;
    while (busy) released.Wait(&mutex);
    own_thread_waits = false;
    busy = true;
    running_loop = this;
  }

  // Runs a batch from the queue, and then lets other threads run the loop.
  void RunQueueAndRelease() ABSL_LOCKS_EXCLUDED(mutex) {
    for (int done = 0;; ++done) {
      Work work;
      {
        absl::MutexLock lock(&mutex);
        if (stopped || own_thread_waits || queue.empty() ||
            done == kCallbacksPerBatch) {
          running_loop = nullptr;
          busy = false;
          released.SignalAll();
          return WakeIfNeeded();
        }
        work = std::move(queue.front());
        queue.pop_front();
      }
      work();
    }
  }

  // An alarm that has become too early is left to expire for nothing, which is
  // cheaper than moving it each time that a timeout is cancelled.
  void SetAlarm() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    if (timers.empty() || timers.begin()->first >= alarm_at) return;
    alarm_at = timers.begin()->first;
    if (simulated != nullptr) {
      return simulated->Schedule(alarm_at,
                                 [weak = weak_from_this(), when = alarm_at] {
                                   if (const auto state = weak.lock())
                                     state->OnSimulatedAlarm(when);
                                 });
    }
    const itimerspec setting{
        .it_value = absl::ToTimespec(
            std::max(alarm_at - absl::UnixEpoch(), absl::Nanoseconds(1)))};
    timerfd_settime(alarm->native_handle(), TFD_TIMER_ABSTIME, &setting,
                    nullptr);
  }

  void AwaitAlarm() {
    alarm->async_read_some(asio::buffer(&expirations, sizeof(expirations)),
                           [this](const boost::system::error_code&, size_t) {
                             const HandlerScope scope(*this);
                             RunDueTimers();
                             AwaitAlarm();
                           });
  }

  void OnSimulatedAlarm(absl::Time when) ABSL_LOCKS_EXCLUDED(mutex) {
    {
      absl::MutexLock lock(&mutex);
      // A later setting has replaced this one.
      if (stopped || when != alarm_at) return;
    }
    const HandlerScope scope(*this);
    RunDueTimers();
  }

  void RunDueTimers() ABSL_LOCKS_EXCLUDED(mutex) {
    const absl::Time now = MonotonicNow();
    for (int done = 0;; ++done) {
      Work work;
      {
        absl::MutexLock lock(&mutex);
        if (stopped || timers.empty() || timers.begin()->first > now ||
            done == kCallbacksPerBatch) {
          alarm_at = absl::InfiniteFuture();
          return SetAlarm();
        }
        work = std::exchange(*timers.begin()->second, nullptr);
        timers.erase(timers.begin());
      }
      work();
    }
  }

  // If set, it does the work of `alarm` and `thread`.
  Environment* const simulated = Environment::Current();
  asio::io_context io{1};
  std::unique_ptr<asio::posix::stream_descriptor> alarm;
  uint64_t expirations = 0;
  std::thread thread;

  absl::Mutex mutex;
  absl::CondVar released;
  std::deque<Work> queue ABSL_GUARDED_BY(mutex);
  Timers timers ABSL_GUARDED_BY(mutex);
  absl::Time alarm_at ABSL_GUARDED_BY(mutex) = absl::InfiniteFuture();
  // Some thread is running the loop, and will run the queue before it stops.
  bool busy ABSL_GUARDED_BY(mutex) = false;
  bool own_thread_waits ABSL_GUARDED_BY(mutex) = false;
  bool wake_pending ABSL_GUARDED_BY(mutex) = false;
  bool allows_inline_dispatch ABSL_GUARDED_BY(mutex) = false;
  bool stopped ABSL_GUARDED_BY(mutex) = false;
};

EventLoop::InlineDispatchScope::InlineDispatchScope() {
  ++inline_dispatch_scopes;
}
EventLoop::InlineDispatchScope::~InlineDispatchScope() {
  --inline_dispatch_scopes;
}

EventLoop::HandlerScope::HandlerScope(State& state)
    : state_(running_loop == &state ? nullptr : &state) {
  if (state_ != nullptr) state_->Acquire();
}

EventLoop::HandlerScope::~HandlerScope() {
  if (state_ != nullptr) state_->RunQueueAndRelease();
}

EventLoop::EventLoop()
    : state_(std::make_shared<State>()),
      mailbox_([weak = std::weak_ptr(state_)](Work work) {
        if (const auto state = weak.lock()) state->Dispatch(std::move(work));
      }) {
  if (state_->simulated != nullptr) return;
  state_->alarm = std::make_unique<asio::posix::stream_descriptor>(
      state_->io, timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC));
  state_->AwaitAlarm();
  state_->thread = std::thread([state = state_.get()] { state->io.run(); });
}

EventLoop::~EventLoop() {
  Stop();
  // Destroying a callback may post another.
  for (bool more = true; more;) {
    std::deque<Work> left;
    absl::MutexLock lock(&state_->mutex);
    left.swap(state_->queue);
    more = !left.empty();
  }
}

void EventLoop::Post(Work work) {
  absl::MutexLock lock(&state_->mutex);
  state_->queue.push_back(std::move(work));
  state_->WakeIfNeeded();
}

void EventLoop::Run(const Work& work) {
  if (state_->simulated != nullptr) {
    // A simulation has one thread, so the caller runs the loop itself.
    const Environment::Scope scope(*state_->simulated);
    const void* const outer = running_loop;
    bool done = false;
    Post([&] {
      work();
      done = true;
    });
    while (!done) state_->OnWake();
    running_loop = outer;
    return;
  }
  auto done = std::make_shared<std::promise<void>>();
  std::future<void> finished = done->get_future();
  Post([&work, done] {
    work();
    done->set_value();
  });
  finished.wait();
}

void EventLoop::Stop() {
  {
    absl::MutexLock lock(&state_->mutex);
    state_->stopped = true;
    state_->io.stop();
    while (state_->busy) state_->released.Wait(&state_->mutex);
  }
  if (state_->thread.joinable()) state_->thread.join();
}

void EventLoop::AllowInlineDispatch() {
  absl::MutexLock lock(&state_->mutex);
  state_->allows_inline_dispatch = true;
}

const EventLoop::Mailbox& EventLoop::mailbox() const { return mailbox_; }

bool EventLoop::IsCurrent() const {
  return running_loop == state_.get() ||
         state_->io.get_executor().running_in_this_thread();
}

asio::io_context& EventLoop::io() { return state_->io; }

struct Timer::State {
  std::shared_ptr<EventLoop::State> loop;
  // Set while `place` is an entry of the loop's timers.
  Work callback;
  EventLoop::State::Timers::iterator place;
};

Timer::Timer(EventLoop& loop) : state_(new State{loop.state_}) {}

Timer::~Timer() { Cancel(); }

void Timer::At(absl::Time when, Work callback) {
  if (when == absl::InfiniteFuture()) callback = nullptr;
  EventLoop::State& loop = *state_->loop;
  absl::MutexLock lock(&loop.mutex);
  if (state_->callback) loop.timers.erase(state_->place);
  // The earlier callback is destroyed after the lock is released.
  state_->callback.swap(callback);
  if (!state_->callback) return;
  state_->place = loop.timers.emplace(when, &state_->callback);
  loop.SetAlarm();
}

void Timer::After(absl::Duration delay, Work callback) {
  At(MonotonicNow() + delay, std::move(callback));
}

void Timer::Cancel() { At(absl::InfiniteFuture(), nullptr); }

}  // namespace segue
