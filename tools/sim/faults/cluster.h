// The processes of a simulated cluster, and what its users have been told.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <iterator>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>

#include "coordinator/catalog/catalog.h"
#include "coordinator/service/coordinator_metrics.h"
#include "coordinator/service/leader.h"
#include "segue/v1/records.pb.h"
#include "tools/cluster/connection.h"
#include "tools/sim/faults/simulated_network.h"
#include "tools/sim/faults/storage_server.h"

namespace segue::faults {

// What the coordinator has written to its store.
struct StoredCatalog {
  EntryPtr Find(ClipId id) const {
    return clips.contains(id) ? clips.at(id) : nullptr;
  }

  std::map<std::string, std::optional<std::string>> records;
  // The same records, parsed.
  std::map<ClipId, EntryPtr> clips;
  std::map<DiskId, v1::DiskRecord> disks;
  v1::ClusterRecord cluster;
};

// One thread may have only one cluster at a time.
struct Cluster {
  struct Node : Machine {
    Node(World& world, rpc::Network& network) : process(world, network) {}
    // Whether it runs, under its own name and with all its drives.
    bool up() const;

    Process process;
    // Null while the node is dead.
    std::shared_ptr<void> server;
  };

  // Starts a coordinator and storage nodes with blank `reddy` disks.
  Cluster(World& world, int node_count, int disks_per_node);

  void StartCoordinator();
  void StartNode(Node& node);
  // Returns a new node, which has no drives and is not running.
  Node& AddNode();
  void AddDrive(Node& node);
  void OnCatalogWrite(const std::string& key,
                      const std::optional<std::string>& value);

  // Sends an operator's request to the coordinator.
  template <typename Response, typename Request>
  void Command(
      const Request& request,
      std::function<void(absl::StatusOr<Response>)> done = [](const auto&) {}) {
    connection.coordinator()
        .Call<Response>(request, absl::Seconds(20), std::move(done))
        .Detach();
  }

  // Whether the coordinator takes commands.
  bool serving() const {
    return leader != nullptr && catalog.cluster.id() != 0 &&
           !catalog.cluster.provisional() && !catalog.cluster.needs_recovery();
  }
  int NodesOut() const;
  // The node that has this good replica, or null.
  const Node* HolderOf(ClipId clip, Copy copy) const;
  // One element of a container that is not empty, at random.
  auto& AnyOf(auto& all) {
    return *std::next(all.begin(), world.random().Below(std::ssize(all)));
  }

  World& world;
  CoordinatorOptions options;
  SimulatedNetwork network{world};
  // For all the processes that never freeze.
  Process process{world, network};
  const Environment::Scope scope{process};

  // Each clip whose put succeeded and that nobody has begun to remove, as it
  // last stood in the catalog. No fault changes this or `removed`.
  std::map<ClipId, EntryPtr> stored;
  // The clips whose removal succeeded.
  std::set<ClipId> removed;
  bool faults_may_overlap = false;
  int puts_begun = 0;
  // The state of each upload in progress, by the clip's name.
  std::map<std::string, std::shared_ptr<void>> uploads;

  StoredCatalog catalog;
  // False from the loss of the catalog until a recovery with every node up.
  bool catalog_complete = true;
  bool recovering = false;
  // When a process last started, stopped, froze or thawed.
  absl::Time last_upset = absl::InfinitePast();

  std::deque<Node> nodes;
  CoordinatorMetrics metrics;
  // Null while the coordinator is dead.
  std::unique_ptr<Leader> leader;
  Connection connection{kCoordinatorAddress, ""};

  // The uploads use the connection.
  ~Cluster() { uploads.clear(); }
};

}  // namespace segue::faults
