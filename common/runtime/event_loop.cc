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

namespace segue {
namespace {

namespace asio = boost::asio;
using Work = std::function<void()>;

// After this many callbacks in a turn, sockets and timers get theirs.
constexpr int kCallbacksPerTurn = 256;

thread_local int guest_marks = 0;
// The state of the loop whose turn this thread has.
thread_local const void* turn_held = nullptr;

}  // namespace

absl::Time MonotonicNow() {
  return absl::UnixEpoch() +
         absl::FromChrono(std::chrono::steady_clock::now().time_since_epoch());
}

// Asio serves the sockets. The queue and the timers are kept here, since any
// change to Asio's from another thread would wake the loop's own.
struct EventLoop::State {
  // The callbacks that are waiting for their times.
  using Agenda = std::multimap<absl::Time, Work*>;

  void Mail(Work work) ABSL_LOCKS_EXCLUDED(mutex) {
    {
      absl::MutexLock lock(&mutex);
      if (stopped) return;
      queue.push_back(std::move(work));
      if (!welcomes_guests || guest_marks == 0 || turn_held != nullptr ||
          busy || host_waits) {
        return Summon();
      }
      busy = true;
    }
    turn_held = this;
    EndTurn();
  }

  // Sees to it that somebody will run the queue.
  void Summon() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    if (busy || host_waits || queue.empty() || std::exchange(summoned, true)) {
      return;
    }
    asio::post(io, [this] {
      const Turn turn(*this);
      absl::MutexLock lock(&mutex);
      summoned = false;
    });
  }

  void BeginHostsTurn() ABSL_LOCKS_EXCLUDED(mutex) {
    absl::MutexLock lock(&mutex);
    host_waits = true;
    while (busy) turn_over.Wait(&mutex);
    host_waits = false;
    busy = true;
    turn_held = this;
  }

  // Runs the queue, and then gives the turn up.
  void EndTurn() ABSL_LOCKS_EXCLUDED(mutex) {
    for (int done = 0;; ++done) {
      Work work;
      {
        absl::MutexLock lock(&mutex);
        if (stopped || host_waits || queue.empty() ||
            done == kCallbacksPerTurn) {
          turn_held = nullptr;
          busy = false;
          turn_over.SignalAll();
          return Summon();
        }
        work = std::move(queue.front());
        queue.pop_front();
      }
      work();
    }
  }

  // An alarm that has become too early is left to ring for nothing, which is
  // cheaper than moving it each time that a timeout is cancelled.
  void SetAlarm() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    if (agenda.empty() || agenda.begin()->first >= alarm_at) return;
    alarm_at = agenda.begin()->first;
    const itimerspec setting{
        .it_value = absl::ToTimespec(
            std::max(alarm_at - absl::UnixEpoch(), absl::Nanoseconds(1)))};
    timerfd_settime(alarm.native_handle(), TFD_TIMER_ABSTIME, &setting,
                    nullptr);
  }

  void AwaitAlarm() {
    alarm.async_read_some(asio::buffer(&rings, sizeof(rings)),
                          [this](const boost::system::error_code&, size_t) {
                            const Turn turn(*this);
                            RunDueTimers();
                            AwaitAlarm();
                          });
  }

  void RunDueTimers() ABSL_LOCKS_EXCLUDED(mutex) {
    const absl::Time now = MonotonicNow();
    for (int done = 0;; ++done) {
      Work work;
      {
        absl::MutexLock lock(&mutex);
        if (stopped || agenda.empty() || agenda.begin()->first > now ||
            done == kCallbacksPerTurn) {
          alarm_at = absl::InfiniteFuture();
          return SetAlarm();
        }
        work = std::exchange(*agenda.begin()->second, nullptr);
        agenda.erase(agenda.begin());
      }
      work();
    }
  }

  asio::io_context io{1};
  asio::posix::stream_descriptor alarm{
      io, timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC)};
  uint64_t rings = 0;
  std::thread host;

  absl::Mutex mutex;
  absl::CondVar turn_over;
  std::deque<Work> queue ABSL_GUARDED_BY(mutex);
  Agenda agenda ABSL_GUARDED_BY(mutex);
  absl::Time alarm_at ABSL_GUARDED_BY(mutex) = absl::InfiniteFuture();
  // Some thread has the turn, and will run the queue before it gives that up.
  bool busy ABSL_GUARDED_BY(mutex) = false;
  bool host_waits ABSL_GUARDED_BY(mutex) = false;
  bool summoned ABSL_GUARDED_BY(mutex) = false;
  bool welcomes_guests ABSL_GUARDED_BY(mutex) = false;
  bool stopped ABSL_GUARDED_BY(mutex) = false;
};

EventLoop::Guest::Guest() { ++guest_marks; }
EventLoop::Guest::~Guest() { --guest_marks; }

EventLoop::Turn::Turn(State& state)
    : state_(turn_held == &state ? nullptr : &state) {
  if (state_ != nullptr) state_->BeginHostsTurn();
}

EventLoop::Turn::~Turn() {
  if (state_ != nullptr) state_->EndTurn();
}

EventLoop::EventLoop()
    : state_(std::make_shared<State>()),
      mailbox_([weak = std::weak_ptr(state_)](Work work) {
        if (const auto state = weak.lock()) state->Mail(std::move(work));
      }) {
  state_->AwaitAlarm();
  state_->host = std::thread([state = state_.get()] { state->io.run(); });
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
  state_->Summon();
}

void EventLoop::Run(const Work& work) {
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
    while (state_->busy) state_->turn_over.Wait(&state_->mutex);
  }
  if (state_->host.joinable()) state_->host.join();
}

void EventLoop::WelcomeGuests() {
  absl::MutexLock lock(&state_->mutex);
  state_->welcomes_guests = true;
}

const EventLoop::Mailbox& EventLoop::mailbox() const { return mailbox_; }

bool EventLoop::IsCurrent() const {
  return turn_held == state_.get() ||
         state_->io.get_executor().running_in_this_thread();
}

asio::io_context& EventLoop::io() { return state_->io; }

struct Timer::State {
  std::shared_ptr<EventLoop::State> loop;
  // Set while it has a place in the loop's agenda.
  Work callback;
  EventLoop::State::Agenda::iterator place;
};

Timer::Timer(EventLoop& loop) : state_(new State{loop.state_}) {}

Timer::~Timer() { Cancel(); }

void Timer::At(absl::Time when, Work callback) {
  if (when == absl::InfiniteFuture()) callback = nullptr;
  EventLoop::State& loop = *state_->loop;
  absl::MutexLock lock(&loop.mutex);
  if (state_->callback) loop.agenda.erase(state_->place);
  // The earlier callback is destroyed after the lock is released.
  state_->callback.swap(callback);
  if (!state_->callback) return;
  state_->place = loop.agenda.emplace(when, &state_->callback);
  loop.SetAlarm();
}

void Timer::After(absl::Duration delay, Work callback) {
  At(MonotonicNow() + delay, std::move(callback));
}

void Timer::Cancel() { At(absl::InfiniteFuture(), nullptr); }

}  // namespace segue
