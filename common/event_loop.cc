#include "common/event_loop.h"

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <chrono>
#include <future>
#include <thread>
#include <utility>

#include "absl/synchronization/mutex.h"

namespace segue {

namespace asio = boost::asio;

absl::Time MonotonicNow() {
  return absl::UnixEpoch() +
         absl::FromChrono(std::chrono::steady_clock::now().time_since_epoch());
}

struct EventLoop::State {
  asio::io_context io{1};
  asio::executor_work_guard<asio::io_context::executor_type> keep_running{
      io.get_executor()};
  // Shared with the mailbox; `io` is null once the loop has stopped.
  struct Door {
    absl::Mutex mutex;
    asio::io_context* io ABSL_GUARDED_BY(mutex) = nullptr;
  };
  std::shared_ptr<Door> door = std::make_shared<Door>();
  Mailbox mailbox = [door = door](std::function<void()> work) {
    absl::ReaderMutexLock lock(&door->mutex);
    if (door->io != nullptr) asio::post(*door->io, std::move(work));
  };
  std::thread thread{[this] { io.run(); }};
};

EventLoop::EventLoop() : state_(std::make_unique<State>()) {
  absl::MutexLock lock(&state_->door->mutex);
  state_->door->io = &state_->io;
}

EventLoop::~EventLoop() { Stop(); }

void EventLoop::Post(std::function<void()> work) {
  asio::post(state_->io, std::move(work));
}

void EventLoop::Run(const std::function<void()>& work) {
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
    absl::MutexLock lock(&state_->door->mutex);
    state_->door->io = nullptr;
  }
  state_->io.stop();
  if (state_->thread.joinable()) state_->thread.join();
}

const EventLoop::Mailbox& EventLoop::mailbox() const { return state_->mailbox; }

bool EventLoop::IsCurrent() const {
  return state_->io.get_executor().running_in_this_thread();
}

asio::io_context& EventLoop::io() { return state_->io; }

struct Timer::State {
  explicit State(asio::io_context& io) : timer(io) {}

  asio::steady_timer timer;
  // Asio cannot recall a wait that has already expired, so each is numbered.
  uint64_t generation = 0;
  std::function<void()> callback;
};

Timer::Timer(EventLoop& loop) : state_(std::make_shared<State>(loop.io())) {}

Timer::~Timer() = default;

void Timer::At(absl::Time when, std::function<void()> callback) {
  if (when == absl::InfiniteFuture()) return Cancel();
  state_->callback = std::move(callback);
  state_->timer.expires_at(std::chrono::steady_clock::time_point(
      absl::ToChronoNanoseconds(std::max(when - absl::UnixEpoch(), {}))));
  state_->timer.async_wait(
      [weak = std::weak_ptr(state_),
       generation = ++state_->generation](const boost::system::error_code&) {
        const std::shared_ptr<State> state = weak.lock();
        if (state == nullptr || state->generation != generation) return;
        std::exchange(state->callback, nullptr)();
      });
}

void Timer::After(absl::Duration delay, std::function<void()> callback) {
  At(MonotonicNow() + delay, std::move(callback));
}

void Timer::Cancel() {
  ++state_->generation;
  state_->callback = nullptr;
  state_->timer.cancel();
}

}  // namespace segue
