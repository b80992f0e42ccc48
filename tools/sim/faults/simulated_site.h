// What the coordinator's own chores and recovery see of the simulated cluster.
#pragma once

#include <functional>
#include <vector>

#include "coordinator/replication/maintenance_env.h"
#include "tools/sim/faults/books.h"
#include "tools/sim/faults/roster.h"
#include "tools/sim/faults/storage.h"
#include "tools/sim/faults/world.h"

namespace segue::faults {

// Orders that have been sent are carried out even after this is destroyed.
class SimulatedSite final : public MaintenanceEnv {
 public:
  SimulatedSite(World& world, Storage& storage, Roster& roster)
      : world_(world), storage_(storage), roster_(roster) {}

  absl::Time Now() const override { return world_.time(); }
  absl::Time WallTime() const override { return world_.time(); }
  void Warn(absl::string_view event,
            std::initializer_list<LogField> fields) override;

  DiskInfos Disks() const override { return roster_.disks(); }
  absl::Status Retire(DiskId disk) override;

  void Send(const v1::ReplicateRequest& request, absl::Duration timeout,
            Reply<v1::ReplicateResponse> reply) override;
  void Send(const v1::DropRequest& request, absl::Duration timeout,
            Reply<v1::DropResponse> reply) override;
  void Send(const v1::VerifyRequest& request, absl::Duration timeout,
            Reply<v1::VerifyResponse> reply) override;
  void Send(const v1::ListHoldingsRequest& request, absl::Duration timeout,
            Reply<v1::ListHoldingsResponse> reply) override;

 private:
  // What to call with the node's answer, which counts only if it is in time.
  template <typename Response>
  Reply<Response> Expect(absl::Duration timeout, Reply<Response> reply);

  World& world_;
  Storage& storage_;
  Roster& roster_;
  Lifetime life_{world_};
};

}  // namespace segue::faults
