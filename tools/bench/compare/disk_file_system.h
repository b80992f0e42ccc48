// A FUSE file system whose folders behave as separate slow disks.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "tools/bench/compare/disk_timeline.h"

namespace segue::compare {

// Each of the folders disk-0, disk-1, ... is one disk, and holds files but no
// further folders. Every read waits for its disk, since nothing is cached.
// Writes take no time. The bytes are kept in memory, and are lost when this is
// destroyed, which unmounts it. Safe to use from any thread.
class DiskFileSystem {
 public:
  // Sums over all the disks, of reads that have been answered.
  struct Stats {
    int64_t reads = 0;
    int64_t seeks = 0;
    absl::Duration busy;
    // How much later than the model says they were answered, for want of CPU.
    absl::Duration late;
  };

  // Makes the folder `path` if need be.
  static absl::StatusOr<std::unique_ptr<DiskFileSystem>> Mount(
      const std::string& path, int disks, const DiskTiming& timing);
  virtual ~DiskFileSystem() = default;

  const std::string& path() const { return path_; }
  int disks() const { return disks_; }
  static std::string FolderName(int disk);
  std::string Folder(int disk) const { return path_ + "/" + FolderName(disk); }

  // Adds to a file's end, making it if need be, and returns where the bytes
  // begin. This process should not write through the mount: were it killed
  // meanwhile, it would wait for ever for its own answer.
  virtual absl::StatusOr<int64_t> Append(int disk, const std::string& name,
                                         absl::string_view bytes) = 0;
  virtual Stats stats() const = 0;

 protected:
  DiskFileSystem(std::string path, int disks)
      : path_(std::move(path)), disks_(disks) {}

 private:
  const std::string path_;
  const int disks_;
};

}  // namespace segue::compare
