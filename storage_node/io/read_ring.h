// Keeps several reads of one file in flight from one thread, with io_uring.
#pragma once

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "storage_node/io/device.h"

namespace segue {

// It has a fixed number of slots, each for one operation at a time. Only Wake()
// is safe from other threads.
class ReadRing {
 public:
  struct Completion {
    int slot = 0;
    // The bytes that a read returned, or a negative errno.
    int result = 0;
  };

  // Fails where the kernel is older than 5.7, or forbids io_uring. `descriptor`
  // must outlive the ring.
  static absl::StatusOr<std::unique_ptr<ReadRing>> Open(int descriptor,
                                                        int slots);
  // Every slot must have completed.
  ~ReadRing();

  // These begin at the next Collect().
  void Read(int slot, const DeviceRead& read);
  void Delay(int slot, absl::Duration time);

  // Returns the operations that have ended, which are valid until the next
  // call. If `wait`, it first waits for one, or for Wake().
  const std::vector<Completion>& Collect(bool wait);
  void Wake();

 private:
  struct State;

  explicit ReadRing(std::unique_ptr<State> state);

  const std::unique_ptr<State> state_;
};

}  // namespace segue
