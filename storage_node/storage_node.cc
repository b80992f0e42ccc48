#include "storage_node/storage_node.h"

#include <fcntl.h>

#include <filesystem>
#include <optional>

#include "common/heartbeat.h"
#include "common/log.h"
#include "common/status.h"
#include "storage_node/disk_set.h"
#include "storage_node/storage_service.h"

namespace segue {

struct StorageNode::Parts {
  // Callbacks left on the loops hold reservations, so the disks outlast them.
  std::unique_ptr<DiskSet> disks;
  EventLoop fast;
  EventLoop slow;
  rpc::Server server;
  std::string address;
  std::optional<StorageService> service;
  std::optional<rpc::Channel> coordinator;
  std::optional<Heartbeat> heartbeat;
};

StorageNode::StorageNode() : parts_(std::make_unique<Parts>()) {}

absl::StatusOr<std::unique_ptr<StorageNode>> StorageNode::Start(
    const Options& options) {
  std::unique_ptr<StorageNode> node(new StorageNode);
  Parts& parts = *node->parts_;
  ASSIGN_OR_RETURN(parts.disks,
                   DiskSet::Open(options.dir, options.disks,
                                 {.model = options.disk_model,
                                  .block_bytes = options.block_bytes,
                                  .size_bytes = options.disk_bytes,
                                  .overwrite = options.overwrite_disks}));
  parts.service.emplace(parts.server, parts.fast, parts.slow, *parts.disks);
  ASSIGN_OR_RETURN(parts.address, parts.server.Start(options.listen));
  parts.coordinator.emplace(parts.fast, options.coordinator);
  parts.fast.Run([&] {
    parts.heartbeat.emplace(
        parts.fast, *parts.coordinator,
        [&parts, name = options.name](v1::HeartbeatRequest& beat) {
          beat.set_name(name);
          beat.set_role(v1::HeartbeatRequest::ROLE_STORAGE);
          beat.set_address(parts.address);
          parts.disks->Describe(beat);
          for (const auto& disk : parts.disks->disks()) disk->ProbeIfSlow();
          return true;
        },
        [&parts](const absl::StatusOr<v1::HeartbeatResponse>& response) {
          // Only a new disk makes this wait for the index.
          if (!response.ok()) return;
          if (const absl::Status joined = parts.disks->Join(*response);
              !joined.ok()) {
            LogWarning("cannot join", {{"cause", joined.message()}});
          }
        });
  });
  return node;
}

StorageNode::~StorageNode() {
  parts_->server.Stop();
  parts_->fast.Stop();
  parts_->slow.Stop();
}

const std::string& StorageNode::address() const { return parts_->address; }

std::string StorageNode::DataFile(const std::string& path) {
  return DataFileOf(path);
}

absl::Status StorageNode::CheckNewDisk(const std::string& file,
                                       bool overwrite) {
  const absl::StatusOr<std::unique_ptr<DiskFile>> disk = DiskFile::Open(file);
  if (absl::IsNotFound(disk.status())) {
    return File::Open(std::filesystem::path(file).parent_path(), O_RDONLY)
        .status();
  }
  RETURN_IF_ERROR(disk.status());
  return overwrite ? (*disk)->ReadLabel().status() : (*disk)->CheckUnused();
}

}  // namespace segue
