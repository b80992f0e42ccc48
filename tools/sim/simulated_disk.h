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
// that was cut seeks again. A drive with a deeper queue positions for a read
// while it transfers earlier ones.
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

    // It reads whole pages, in the slices of long_reads.h, and hands its bytes
    // over in parts. The members below apply only then.
    bool in_parts = false;
    // Where it begins in its chunk.
    int64_t offset = 0;
    // These leading bytes are parts, unless 0. Urgency ends with the second.
    int64_t first_bytes = 0;
    int64_t urgent_bytes = 0;
    // When the bytes after those begin to play. Only a read that would end
    // later makes a part of each slice, as no viewer can tell otherwise.
    Nanos plays_at = kNever;
  };
  // The next bytes of a read that has not ended.
  struct Part {
    int id = 0;
    int64_t bytes = 0;
  };

  // `model` outlives the disk. Without `sliced`, nothing cuts in.
  SimulatedDisk(const DiskModel& model, bool sliced);

  void Enqueue(const Read& read, Nanos now);
  // False if the read is not in the queue. One in progress ends with its slice.
  bool Drop(int id, Nanos now);

  // If it is idle and has a read to do, begins that and returns its id.
  std::optional<int> Begin(Nanos now);
  // Of the read in progress.
  Nanos first_byte_at() const { return first_byte_at_; }
  Nanos stops_at() const { return stops_at_; }
  // Call at stops_at(). Returns the read's id, unless it is to go on later. A
  // read in parts may go on at once, and then stops_at() is its next stop.
  std::optional<int> Stop();
  // What the latest Stop() handed over, if it returned no id.
  const Part& part() const { return part_; }

  Nanos BusyUntil(Nanos now) const {
    return busy_ + (stops_at_ == kNever ? 0 : now - began_at_);
  }

 private:
  struct Queued {
    Read read;
    int64_t arrival = 0;
    Nanos queued_at = 0;
    // Of a read in parts: the bytes transferred, from its first page's start.
    int64_t done = 0;

    bool operator<(const Queued& other) const;
  };

  void Push(const Queued& queued);
  // Stops the read in progress, if there is one, at the end of its slice.
  void Cut(Nanos now);
  // When the drive could begin to position for the read in progress.
  Nanos AccessBeganAt() const;
  void Leave(Nanos now);

  // These serve the read in progress, if it is in parts, and count as
  // Queued::done does.
  int64_t PageEnd(int64_t leading_bytes) const;
  Nanos TimeAt(int64_t done) const;
  void BeginParts();
  void PlanNextPart();
  std::optional<int> EndPart(Nanos now);

  const DiskModel* model_;
  bool sliced_;
  int64_t page_bytes_;
  int64_t slice_bytes_;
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
  // When each of the latest `queue_depth` reads left the drive, as a ring.
  std::vector<Nanos> left_at_;
  size_t oldest_ = 0;

  // Of a read in parts. It began to transfer at `resumed_from_`, stops next at
  // `part_end_`, and leaves the drive at `leaves_at_`.
  double nanos_per_byte_ = 0;
  int64_t resumed_from_ = 0;
  int64_t part_end_ = 0;
  int64_t leaves_at_ = 0;
  Part part_;
};

}  // namespace segue
