// One candidate's part in choosing the leader: whoever creates the leader key,
// which lasts as long as its lease.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/kv/record_store.h"
#include "coordinator/ha/etcd/options.h"

namespace segue::etcd {

class Client;
class Lease;

// Polls, since etcd 3.4's watches can lose events. Its methods wait for etcd,
// and are for one thread at a time.
class Election {
 public:
  // Each candidate as it introduced itself.
  struct View {
    std::optional<std::string> leader;
    std::vector<std::string> others;
  };

  // It stands only while the store in etcd has that format.
  static absl::StatusOr<std::unique_ptr<Election>> Make(
      const Options& options, const RecordStore::Format& format);
  // Resigns.
  ~Election();

  // Whether there is a store; an error if it has another format. Changes
  // nothing.
  absl::StatusOr<bool> FindStore();

  // Enters as a candidate if need be, and takes the lead if nobody has it. Once
  // a lead has been lost it only fails, until Resign().
  absl::StatusOr<View> Poll(const std::string& introduction);

  // OK while it leads, FailedPrecondition until it is elected, and Unavailable
  // once it has lost the lead. Does not wait.
  absl::Status CheckLeading() const;
  // For the leader. It must not outlive this.
  absl::StatusOr<std::unique_ptr<RecordStore>> OpenStore();

  // Stops leading here and now, so that the store's calls end. Does not wait.
  void StepDown();
  // Also tells etcd, if it answers promptly, so that another can lead at once.
  void Resign();

 private:
  explicit Election(RecordStore::Format format);

  absl::Status Enter(const std::string& introduction);
  absl::StatusOr<View> Look();
  absl::Status Campaign(const std::string& introduction);
  void Compact(int64_t revision);

  const RecordStore::Format format_;
  // Apart, so that a large read cannot hold up a renewal.
  std::unique_ptr<Client> client_;
  std::unique_ptr<Client> store_client_;
  std::shared_ptr<Lease> lease_;
  // Of the leader key's creation, once that has been this candidate's.
  int64_t leader_revision_ = 0;
  // etcd's revision when it was last noted.
  int64_t noted_revision_ = 0;
  absl::Time noted_at_ = absl::InfinitePast();
};

}  // namespace segue::etcd
