// A MaintenanceEnv whose clock, disks and replies a test controls.
#pragma once

#include <algorithm>
#include <set>
#include <utility>
#include <vector>

#include "coordinator/replication/maintenance_env.h"
#include "tests/coordinator/replication/sample_cluster.h"

namespace segue {

// Requests wait until the test answers them.
class FakeMaintenanceEnv final : public MaintenanceEnv {
 public:
  absl::Time Now() const override { return now; }
  absl::Time WallTime() const override { return now; }
  void Warn(absl::string_view /*event*/,
            std::initializer_list<LogField> /*fields*/) override {}
  DiskInfos Disks() const override { return disks; }
  absl::Status Retire(DiskId disk) override {
    disks[disk.value()].condition = Condition::kRemoved;
    return absl::OkStatus();
  }

  void Send(const v1::ReplicateRequest& request, absl::Duration /*timeout*/,
            Reply<v1::ReplicateResponse> reply) override {
    copies.emplace_back(request, std::move(reply));
  }
  void Send(const v1::DropRequest& request, absl::Duration /*timeout*/,
            Reply<v1::DropResponse> reply) override {
    drops.emplace_back(request, std::move(reply));
  }
  void Send(const v1::VerifyRequest& request, absl::Duration /*timeout*/,
            Reply<v1::VerifyResponse> reply) override {
    checks.emplace_back(request, std::move(reply));
  }
  void Send(const v1::ListHoldingsRequest& request, absl::Duration /*timeout*/,
            Reply<v1::ListHoldingsResponse> reply) override {
    listings.emplace_back(request, std::move(reply));
  }

  void AnswerCopies() {
    for (const auto& call : std::exchange(copies, {})) {
      call.second(v1::ReplicateResponse());
    }
  }
  void AnswerDrops() {
    for (const auto& call : std::exchange(drops, {})) {
      call.second(v1::DropResponse());
    }
  }
  // Finds the chunk bad on these disks, and all else good.
  void AnswerChecks(int64_t chunk, const std::set<DiskId>& bad_on) {
    for (const auto& [request, reply] : std::exchange(checks, {})) {
      v1::VerifyResponse response;
      if (bad_on.contains(DiskId(request.disk())) &&
          std::ranges::count(request.chunks(), chunk) > 0) {
        response.add_bad_chunks(chunk);
      }
      reply(response);
    }
  }

  absl::Time now = kNow;
  DiskInfos disks = MakeDisks(4, 2);
  std::vector<std::pair<v1::ReplicateRequest, Reply<v1::ReplicateResponse>>>
      copies;
  std::vector<std::pair<v1::DropRequest, Reply<v1::DropResponse>>> drops;
  std::vector<std::pair<v1::VerifyRequest, Reply<v1::VerifyResponse>>> checks;
  std::vector<
      std::pair<v1::ListHoldingsRequest, Reply<v1::ListHoldingsResponse>>>
      listings;
};

}  // namespace segue
