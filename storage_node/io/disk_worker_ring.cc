// How a DiskWorker keeps several reads in flight from one thread.
#include <utility>
#include <vector>

#include "common/runtime/event_loop.h"
#include "storage_node/io/disk_worker.h"

namespace segue {

// A slice that is not one plain read, such as a write, is done on this thread
// while the reads in the ring go on.
class DiskWorker::RingLoop {
 public:
  explicit RingLoop(DiskWorker& worker)
      : worker_(worker),
        ring_(*worker.ring_),
        slots_(worker.model_.queue_depth) {}

  void Run() {
    while (Fill()) {
      const std::vector<ReadRing::Completion>& ended =
          ring_.Collect(!blocking_.has_value());
      // All the clocks stop first, as checksums and sending are not disk time.
      for (const ReadRing::Completion& completion : ended) Note(completion);
      for (const ReadRing::Completion& completion : ended) {
        if (!slots_[completion.slot].delayed) Deliver(completion.slot);
      }
      if (blocking_.has_value()) RunBlockingSlice();
    }
  }

 private:
  // It is free while its turn has no job.
  struct Slot {
    Turn turn;
    // The slice needs this thread, and is not in the ring.
    bool blocks = false;
    size_t length = 0;
    bool read_in_full = false;
    // The read has ended, and the ring is adding the slowdown.
    bool delayed = false;
  };

  // Gives jobs to the free slots, and chooses the slice to block on. Returns
  // false once the worker is stopping and has no jobs left.
  bool Fill() {
    blocking_.reset();
    for (int index = 0; index < std::ssize(slots_); ++index) {
      if (slots_[index].blocks) blocking_ = index;
    }
    // No more jobs are taken behind one that blocks, so that writes cannot fill
    // the slots.
    for (int index = 0; index < std::ssize(slots_) && !blocking_.has_value();) {
      if (slots_[index].turn.job != nullptr) {
        ++index;
        continue;
      }
      std::shared_ptr<DiskJob> job = worker_.Take(used_ == 0);
      if (job == nullptr) break;
      if (job->cancelled) {
        worker_.Release(std::move(job), absl::CancelledError("cancelled"));
        continue;
      }
      ++used_;
      slots_[index].turn = {.job = std::move(job)};
      Begin(index);
      if (slots_[index].blocks) blocking_ = index;
    }
    return used_ > 0;
  }

  void Begin(int index) {
    Slot& slot = slots_[index];
    const DiskJob& job = *slot.turn.job;
    worker_.BeginSlice(slot.turn);
    const std::optional<DeviceRead> read =
        job.locate ? job.locate(job.moved, slot.turn.slice_end) : std::nullopt;
    slot.blocks = !read.has_value();
    if (slot.blocks) return;
    slot.length = read->into.size();
    ring_.Read(index, *read);
  }

  void Note(const ReadRing::Completion& completion) {
    Slot& slot = slots_[completion.slot];
    if (!std::exchange(slot.delayed, false)) {
      slot.read_in_full = std::cmp_equal(completion.result, slot.length);
      if (slot.turn.slowdown > 1) {
        slot.delayed = true;
        return ring_.Delay(completion.slot, (MonotonicNow() - slot.turn.began) *
                                                (slot.turn.slowdown - 1));
      }
    }
    worker_.EndSlice(slot.turn);
  }

  void Deliver(int index) {
    const Slot& slot = slots_[index];
    const DiskJob& job = *slot.turn.job;
    // A read that failed or came short is repeated in the ordinary way, which
    // either completes it or names the cause.
    Advance(index, (slot.read_in_full ? job.verify : job.transfer)(
                       job.moved, slot.turn.slice_end));
  }

  void RunBlockingSlice() {
    Slot& slot = slots_[*blocking_];
    slot.blocks = false;
    const absl::Status status = TransferSlice(slot.turn);
    worker_.EndSlice(slot.turn);
    Advance(*blocking_, status);
  }

  void Advance(int index, const absl::Status& status) {
    if (worker_.Continue(slots_[index].turn, status)) return Begin(index);
    --used_;
  }

  DiskWorker& worker_;
  ReadRing& ring_;
  std::vector<Slot> slots_;
  int used_ = 0;
  std::optional<int> blocking_;
};

void DiskWorker::WorkWithRing() { RingLoop(*this).Run(); }

}  // namespace segue
