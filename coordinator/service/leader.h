// A coordinator at work: everything that exists only while it leads.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/kv/record_store.h"
#include "coordinator/ha/leader_election.h"
#include "coordinator/service/coordinator_options.h"
#include "segue/v1/coordinator.pb.h"

namespace segue {

class CoordinatorMetrics;

// Serves from its own threads, from Listen() until it is destroyed. Nothing
// passes from one leader to the next but through the store.
class Leader final : public ElectedLeader {
 public:
  // Reads the catalog, and begins an epoch if the cluster has ever used etcd.
  static absl::StatusOr<std::unique_ptr<Leader>> Load(
      const CoordinatorOptions& options, std::unique_ptr<RecordStore> store,
      CoordinatorMetrics& metrics);
  ~Leader() override;

  absl::StatusOr<std::string> Listen(const std::string& address) override;
  void SetStandbys(std::vector<v1::CoordinatorInfo> standbys) override;
  uint64_t epoch() const override;

 private:
  struct Parts;
  Leader();

  std::unique_ptr<Parts> parts_;
};

}  // namespace segue
