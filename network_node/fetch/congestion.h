// Tells a late disk from a cluster that is short of processor time or network.
#pragma once

#include <bitset>
#include <string>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace segue {

// It does no I/O. Disks and nodes fail one or two at a time. When most storage
// nodes are late at once, a second read would only add to the load that delays
// the first.
class Congestion {
 public:
  // Record that a read from the storage node at `address` came in time, or is
  // overdue.
  void OnTime(absl::string_view address, absl::Time now);
  void OnOverdue(absl::string_view address, absl::Time now);

  // Whether most of the other nodes that are being read from are late too.
  bool Explains(absl::string_view address, absl::Time now) const;

 private:
  struct Node {
    // Which of its latest reads were overdue.
    std::bitset<16> overdue;
    absl::Time last_overdue = absl::InfinitePast();
    absl::Time last_read;
  };

  absl::flat_hash_map<std::string, Node> nodes_;
};

}  // namespace segue
