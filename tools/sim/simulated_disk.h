// A storage node's queue and modelled drive, in virtual time.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "common/model/disk_model.h"
#include "tools/sim/nanos.h"

namespace segue {

// Serves one read at a time: urgent ones first, then by deadline, then by
// arrival. An urgent read cuts into any other between two slices, and the one
// that was cut seeks again.
class SimulatedDisk {
 public:
  struct Read {
    int id = 0;
    bool urgent = false;
    Nanos deadline = 0;
    double position = 0;
    int64_t bytes = 0;
    // It cuts into a read that has no deadline.
    bool hurried = false;
  };

  // `model` outlives the disk. Without `sliced`, nothing cuts in.
  SimulatedDisk(const DiskModel& model, bool sliced)
      : model_(&model), sliced_(sliced) {}

  void Enqueue(const Read& read, Nanos now);
  // False if the read is not in the queue. One in progress ends with its slice.
  bool Drop(int id, Nanos now);

  // If it is idle and has a read to do, begins that and returns its id.
  std::optional<int> Begin(Nanos now);
  // Of the read in progress.
  Nanos first_byte_at() const { return first_byte_at_; }
  Nanos stops_at() const { return stops_at_; }
  // Call at stops_at(). Returns the read's id, unless it is to go on later.
  std::optional<int> Stop();

  Nanos BusyUntil(Nanos now) const {
    return busy_ + (stops_at_ == kNever ? 0 : now - began_at_);
  }

 private:
  struct Queued {
    Read read;
    int64_t arrival = 0;

    bool operator<(const Queued& other) const;
  };

  void Push(const Queued& queued);
  // Stops the read in progress, if there is one, at the end of its slice.
  void Cut(Nanos now);

  const DiskModel* model_;
  bool sliced_;
  // A heap.
  std::vector<Queued> queue_;
  int64_t arrivals_ = 0;
  double arm_ = 0;
  Queued current_;
  bool dropped_ = false;
  Nanos began_at_ = 0;
  Nanos first_byte_at_ = 0;
  Nanos ends_at_ = 0;
  Nanos stops_at_ = kNever;
  Nanos busy_ = 0;
};

}  // namespace segue
