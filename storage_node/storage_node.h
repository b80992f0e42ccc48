// A storage node, which keeps chunks of clips on its disks. A read goes from
// service/pipe_service through service/disk to io/disk_worker, and
// io/disk_queue decides the order of each disk's reads.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "common/model/disk_model.h"
#include "common/model/layout.h"

namespace segue {

// Serves from its own threads until it is destroyed.
class StorageNode {
 public:
  struct Options {
    std::string name = "storage-0";
    std::string listen = "127.0.0.1:7001";
    // The HOST or HOST:PORT by which others reach it, if `listen` is not that.
    std::string advertise;
    std::string coordinator = "127.0.0.1:7000";
    // The folder for the index, the RocksDB store that locates each chunk.
    std::string dir;
    // Folders, files or block devices.
    std::vector<std::string> disks;
    DiskModel disk_model;
    int64_t block_bytes = kDefaultBlockBytes;
    // The size of each data file that the node creates.
    int64_t disk_bytes = int64_t{1} << 30;
    bool overwrite_disks = false;
    // How long the node remembers a removed clip after the catalog has stopped.
    absl::Duration tombstone_retention = absl::Hours(30 * 24);
    // By default, that of the interface that has the advertised address.
    std::optional<double> link_bytes_per_second;
  };

  static absl::StatusOr<std::unique_ptr<StorageNode>> Start(
      const Options& options);
  ~StorageNode();

  // Asks the coordinator to read from other copies. It serves on meanwhile.
  void Leave();
  // After Leave(), whether the reads have stopped. Poll several times a second.
  bool Drained();

  // Returns the metrics as Prometheus text. Safe on any thread.
  std::string Metrics() const;

  // The address that the node advertises to others.
  const std::string& address() const;

  // The file that holds the data of the disk that is given by this path.
  static std::string DataFile(const std::string& path);
  // Whether `file` is that file, or would be if the path's drive were mounted.
  static bool MayBeDataFile(const std::string& file, const std::string& path);
  // Whether a node could take that file as a new disk. Changes nothing.
  static absl::Status CheckNewDisk(const std::string& file, bool overwrite);

 private:
  struct Parts;
  StorageNode();

  std::unique_ptr<Parts> parts_;
};

}  // namespace segue
