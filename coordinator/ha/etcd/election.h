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
class SpaceMonitor;

// Polls, since etcd 3.4's watches can lose events. Its methods wait for etcd,
// and are for one thread at a time.
class Election {
 public:
  // The `candidate_info` that each candidate passed to Poll().
  struct View {
    std::optional<std::string> leader;
    std::vector<std::string> others;
  };

  // It is a candidate only while the store in etcd has that format.
  static absl::StatusOr<std::unique_ptr<Election>> Make(
      const Options& options, const RecordStore::Format& format);
  // Resigns, if it leads.
  ~Election();

  // Whether there is a store; an error if it has another format. Changes
  // nothing.
  absl::StatusOr<bool> FindStore();

  // Enters as a candidate if need be, and takes the lead if nobody has it. Once
  // a lead has been lost it only fails, until Resign().
  absl::StatusOr<View> Poll(const std::string& candidate_info);

  // OK while it leads, FailedPrecondition until it is elected, and Unavailable
  // once it has lost the lead. Does not wait.
  absl::Status CheckLeading() const;
  // Fails unless it leads. The store must not outlive this.
  absl::StatusOr<std::unique_ptr<RecordStore>> OpenStore();

  // Stops leading here and now, so that the store's calls end. Does not wait.
  void StepDown();
  // Also tells etcd, if it answers promptly, so that another can lead at once.
  void Resign();

 private:
  explicit Election(RecordStore::Format format);

  absl::Status Register(const std::string& candidate_info);
  absl::StatusOr<View> ReadView();
  absl::Status Campaign(const std::string& candidate_info);

  const RecordStore::Format format_;
  // There are two, so that a large read cannot hold up a lease renewal.
  std::unique_ptr<Client> client_;
  std::unique_ptr<Client> store_client_;
  std::unique_ptr<SpaceMonitor> space_;
  std::shared_ptr<Lease> lease_;
  // The revision at which this candidate created the leader key, or 0.
  int64_t leader_revision_ = 0;
};

}  // namespace segue::etcd
