#include "storage_node/io/read_ring.h"

#include <liburing.h>
#include <sys/eventfd.h>

#include <cerrno>
#include <cstdint>
#include <utility>

#include "absl/time/clock.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr uint64_t kWakeTag = uint64_t{1} << 32;
// The pause before a submission is repeated when the kernel lacks memory.
constexpr absl::Duration kRetryDelay = absl::Milliseconds(1);

}  // namespace

struct ReadRing::State {
  // The ring has an entry for each slot, and one for `wake`.
  io_uring_sqe* NextEntry() {
    io_uring_sqe* const entry = io_uring_get_sqe(&ring);
    SEGUE_CHECK(entry != nullptr);
    return entry;
  }

  io_uring ring{};
  int descriptor = -1;
  // An eventfd. While `listening`, the ring has a read of it into `wakes`.
  File wake;
  eventfd_t wakes = 0;
  bool listening = false;
  std::vector<__kernel_timespec> delays;
  std::vector<Completion> completions;
};

absl::StatusOr<std::unique_ptr<ReadRing>> ReadRing::Open(int descriptor,
                                                         int slots) {
  auto state = std::make_unique<State>();
  state->descriptor = descriptor;
  state->delays.resize(slots);
  state->wake = File(eventfd(0, EFD_CLOEXEC), "eventfd");
  if (state->wake.descriptor() < 0)
    return ErrnoStatus("cannot make an eventfd");
  if (const int result = io_uring_queue_init(slots + 1, &state->ring, 0);
      result < 0) {
    errno = -result;
    return ErrnoStatus("cannot set up io_uring");
  }
  std::unique_ptr<ReadRing> ring(new ReadRing(std::move(state)));
  io_uring& kernel = ring->state_->ring;
  if ((kernel.features & IORING_FEAT_FAST_POLL) == 0) {
    return absl::UnimplementedError("io_uring needs Linux 5.7 or later");
  }
  // A system call filter may allow the set-up and forbid the use.
  io_uring_prep_nop(ring->state_->NextEntry());
  if (const int result = io_uring_submit_and_wait(&kernel, 1); result < 0) {
    errno = -result;
    return ErrnoStatus("cannot use io_uring");
  }
  io_uring_cq_advance(&kernel, 1);
  return ring;
}

ReadRing::ReadRing(std::unique_ptr<State> state) : state_(std::move(state)) {}

// The kernel cancels the read of the eventfd, which nobody can write any more.
ReadRing::~ReadRing() { io_uring_queue_exit(&state_->ring); }

void ReadRing::Read(int slot, const DeviceRead& read) {
  io_uring_sqe* const entry = state_->NextEntry();
  io_uring_prep_read(entry, state_->descriptor, read.into.data(),
                     static_cast<unsigned>(read.into.size()), read.offset);
  entry->user_data = slot;
}

void ReadRing::Delay(int slot, absl::Duration time) {
  const timespec delay = absl::ToTimespec(time);
  state_->delays[slot] = {.tv_sec = delay.tv_sec, .tv_nsec = delay.tv_nsec};
  io_uring_sqe* const entry = state_->NextEntry();
  io_uring_prep_timeout(entry, &state_->delays[slot], 0, 0);
  entry->user_data = slot;
}

const std::vector<ReadRing::Completion>& ReadRing::Collect(bool wait) {
  State& state = *state_;
  if (wait && !std::exchange(state.listening, true)) {
    io_uring_sqe* const entry = state.NextEntry();
    io_uring_prep_read(entry, state.wake.descriptor(), &state.wakes,
                       sizeof(state.wakes), 0);
    entry->user_data = kWakeTag;
  }
  // Entries that the kernel did not take stay queued for the next call.
  if (const int result = io_uring_submit_and_wait(&state.ring, wait ? 1 : 0);
      result < 0 && result != -EINTR) {
    absl::SleepFor(kRetryDelay);
  }
  state.completions.clear();
  for (io_uring_cqe* ended = nullptr;
       io_uring_peek_cqe(&state.ring, &ended) == 0;
       io_uring_cqe_seen(&state.ring, ended)) {
    if (ended->user_data == kWakeTag) {
      state.listening = false;
    } else {
      state.completions.push_back(
          {static_cast<int>(ended->user_data), ended->res});
    }
  }
  return state.completions;
}

void ReadRing::Wake() { eventfd_write(state_->wake.descriptor(), 1); }

}  // namespace segue
