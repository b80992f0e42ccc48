#include "coordinator/replication/replica_count.h"

#include <algorithm>
#include <map>
#include <tuple>
#include <vector>

#include "coordinator/placement/failover_load.h"

namespace segue {

Layout WithReplicaCount(const Layout& old, int copies, const DiskInfos& disks) {
  Layout layout = old;
  layout.copies = copies;
  layout.disks.clear();
  // How many rows each disk keeps, after the replicas dropped so far.
  std::map<DiskId, int64_t> rows_on;
  for (DiskId disk : old.disks) ++rows_on[disk];
  FailoverLoad failover_load;
  const auto where = [&disks](DiskId disk) {
    return DiskLocation{disk, InfoOf(disks, disk).node};
  };
  for (int64_t number = 0; number < old.row_count(); ++number) {
    std::vector<DiskId> row;
    for (DiskId disk : old.DisksOf(number)) {
      if (std::ranges::count(row, disk) == 0) row.push_back(disk);
    }
    // The replicas on the healthiest disks stay, then those on separate nodes,
    // and then those that spread the clip most evenly.
    while (std::ssize(row) > copies) {
      const auto dropped = std::ranges::max_element(row, {}, [&](DiskId disk) {
        std::vector<DiskId> rest = row;
        std::erase(rest, disk);
        const int served_alone =
            rest.size() == 2
                ? failover_load.RowsServedAlone(where(rest[0]), where(rest[1]))
                : 0;
        const auto on_its_node = std::ranges::count(
            row, where(disk).node, [&](DiskId d) { return where(d).node; });
        return std::tuple(InfoOf(disks, disk).condition, on_its_node,
                          rows_on[disk] - served_alone);
      });
      --rows_on[*dropped];
      row.erase(dropped);
    }
    if (row.size() == 2) failover_load.Add(where(row[0]), where(row[1]), 1);
    row.resize(copies, DiskId(row[0]));
    layout.disks.insert(layout.disks.end(), row.begin(), row.end());
  }
  return layout;
}

}  // namespace segue
