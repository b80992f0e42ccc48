// A whole storage node.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/model/disk_model.h"
#include "common/model/layout.h"

namespace segue {

// Serves from its own threads until it is destroyed.
class StorageNode {
 public:
  struct Options {
    std::string name = "storage-0";
    std::string listen = "127.0.0.1:7001";
    // How others reach it, if not as above; see common/runtime/advertise.h.
    std::string advertise;
    std::string coordinator = "127.0.0.1:7000";
    // For the chunk index.
    std::string dir;
    // Folders, files or block devices.
    std::vector<std::string> disks;
    DiskModel disk_model;
    int64_t block_bytes = kDefaultBlockBytes;
    // Of each data file that it makes.
    int64_t disk_bytes = int64_t{1} << 30;
    bool overwrite_disks = false;
  };

  static absl::StatusOr<std::unique_ptr<StorageNode>> Start(
      const Options& options);
  ~StorageNode();

  // Asks the coordinator to read from other copies. It serves on meanwhile.
  void Leave();
  // After Leave(): whether its work has dried up. Ask several times a second.
  bool Drained();

  // Prometheus text. Any thread.
  std::string Metrics() const;

  // As advertised.
  const std::string& address() const;

  // The file that a node uses for a disk given by this path.
  static std::string DataFile(const std::string& path);
  // Whether a node could take that file as a new disk. Changes nothing.
  static absl::Status CheckNewDisk(const std::string& file, bool overwrite);

 private:
  struct Parts;
  StorageNode();

  std::unique_ptr<Parts> parts_;
};

}  // namespace segue
