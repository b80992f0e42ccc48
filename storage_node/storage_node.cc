#include "storage_node/storage_node.h"

#include <fcntl.h>

#include <filesystem>
#include <optional>

#include "absl/synchronization/mutex.h"
#include "common/metrics/capacity_metrics.h"
#include "common/metrics/machine.h"
#include "common/model/capacity_report.h"
#include "common/rpc/heartbeat.h"
#include "common/runtime/advertise.h"
#include "common/runtime/log.h"
#include "common/runtime/log_dedup.h"
#include "common/runtime/status.h"
#include "common/security/certificate_metrics.h"
#include "storage_node/service/disk_set.h"
#include "storage_node/service/pipe_service.h"
#include "storage_node/service/storage_metrics.h"
#include "storage_node/service/storage_service.h"
#include "storage_node/service/tombstone_collector.h"

namespace segue {
namespace {

// Lets reads arrive that were scheduled before the node said it was leaving.
constexpr absl::Duration kQuietTime = absl::Milliseconds(500);
constexpr absl::Duration kRetryDisksAfter = absl::Seconds(2);

// Warns of flags that differ from the coordinator's. A node times its disks by
// its own flags, and the coordinator admits viewers by those times.
void WarnOfMismatchedFlags(const StorageNode::Options& options,
                           const v1::HeartbeatResponse& cluster) {
  if (cluster.block_bytes() != options.block_bytes) {
    LogWarning("--block-size differs from the coordinator's",
               {{"here", options.block_bytes},
                {"coordinator", cluster.block_bytes()},
                {"effect", "admission misjudges these disks"}});
  }
  if (!cluster.disk_model().empty() && options.disk_model.delays &&
      cluster.disk_model() != options.disk_model.name) {
    LogWarning("--disk-model differs from the coordinator's",
               {{"here", options.disk_model.name},
                {"coordinator", cluster.disk_model()},
                {"effect", "reads here are delayed to match the model"}});
  }
}

}  // namespace

struct StorageNode::Parts {
  void RetryDisksPeriodically() {
    retry_timer.After(kRetryDisksAfter, [this] {
      disks->RetryFailedDisks();
      RetryDisksPeriodically();
    });
  }

  NodeCapacity MeasureCapacity() {
    int64_t bytes = 0;
    for (const Disk* disk : disks->disks()) bytes += disk->read_counts().bytes;
    const ProcessorSample sample = machine.SampleProcessors();
    absl::MutexLock lock(&meter_mutex);
    meter->Add(sample, bytes, MonotonicNow());
    return meter->capacity();
  }

  const Machine machine;
  absl::Mutex meter_mutex;
  std::optional<CapacityMeter> meter ABSL_GUARDED_BY(meter_mutex);
  // Callbacks left on the loops hold reservations, so the disks outlast them.
  std::unique_ptr<DiskSet> disks;
  EventLoop io_loop;
  EventLoop blocking_loop;
  // A failed drive may block for long, so it is tried on a thread of its own.
  EventLoop retry_loop;
  Timer retry_timer{retry_loop};
  rpc::Server server;
  std::string name;
  std::string address;
  std::optional<Tombstones> tombstones;
  std::optional<TombstoneCollector> tombstone_collector;
  std::optional<StorageService> service;
  std::optional<PipeService> pipes;
  std::optional<rpc::Channel> coordinator;
  std::optional<Heartbeat> heartbeat;
  // The rest is used only on `io_loop`.
  v1::HeartbeatRequest last_sent;
  LogDedup join_failures;
  bool flags_checked = false;
  bool leaving = false;
  bool leaving_sent = false;
  // Whether the coordinator got the `leaving` flag; empty until that is known.
  std::optional<bool> leaving_acknowledged;
  int64_t busy_us = 0;
  absl::Time quiet_since;
};

StorageNode::StorageNode() : parts_(std::make_unique<Parts>()) {}

absl::StatusOr<std::unique_ptr<StorageNode>> StorageNode::Start(
    const Options& options) {
  std::unique_ptr<StorageNode> node(new StorageNode);
  Parts& parts = *node->parts_;
  parts.name = options.name;
  parts.io_loop.AllowInlineDispatch();
  ASSIGN_OR_RETURN(parts.disks,
                   DiskSet::Open(options.dir, options.disks,
                                 {.model = options.disk_model,
                                  .block_bytes = options.block_bytes,
                                  .size_bytes = options.disk_bytes,
                                  .overwrite = options.overwrite_disks}));
  parts.tombstones.emplace(parts.disks->index(), options.tombstone_retention);
  parts.blocking_loop.Run([&] {
    parts.tombstone_collector.emplace(parts.blocking_loop, options.coordinator,
                                      *parts.disks, *parts.tombstones);
  });
  parts.service.emplace(parts.server, parts.io_loop, parts.blocking_loop,
                        *parts.disks, *parts.tombstones);
  parts.pipes.emplace(parts.server, parts.io_loop, *parts.disks);
  ASSIGN_OR_RETURN(parts.address, parts.server.Start(options.listen));
  ASSIGN_OR_RETURN(parts.address,
                   AdvertisedAddress(parts.address, options.advertise));
  const double link_rate =
      options.link_bytes_per_second.has_value()
          ? *options.link_bytes_per_second
          : parts.machine.LinkBytesPerSecondAt(parts.address);
  {
    absl::MutexLock lock(&parts.meter_mutex);
    parts.meter.emplace(
        CapacityMeter::Options{.processor_share = kStorageNodeProcessorShare,
                               .link_bytes_per_second = link_rate});
  }
  parts.coordinator.emplace(parts.io_loop, options.coordinator);
  parts.io_loop.Run([&] {
    parts.heartbeat.emplace(
        parts.io_loop, *parts.coordinator,
        [&parts, name = options.name](v1::HeartbeatRequest& beat) {
          beat.set_name(name);
          beat.set_role(v1::HeartbeatRequest::ROLE_STORAGE);
          beat.set_address(parts.address);
          parts.disks->FillHeartbeat(beat);
          *beat.mutable_capacity() = ToProto(parts.MeasureCapacity());
          beat.set_store_trouble(
              std::string(parts.disks->index().CheckHealth().message()));
          parts.last_sent = beat;
          beat.set_leaving(parts.leaving_sent = parts.leaving);
          if (parts.leaving) return true;
          for (Disk* disk : parts.disks->disks()) disk->ProbeIfSlow();
          return true;
        },
        [&parts,
         options](const absl::StatusOr<v1::HeartbeatResponse>& response) {
          if (parts.leaving_sent) parts.leaving_acknowledged = response.ok();
          if (!response.ok()) return;
          if (!std::exchange(parts.flags_checked, true)) {
            WarnOfMismatchedFlags(options, *response);
          }
          // Only a change of disks or cluster makes this wait for the index.
          const absl::Status joined =
              parts.disks->Join(parts.last_sent, *response);
          if (joined.ok()) {
            parts.join_failures.Forget();
          } else if (parts.join_failures.IsNew(joined.message())) {
            LogWarning("cannot join", {{"cause", joined.message()}});
          }
        });
  });
  parts.retry_loop.Run([&parts] { parts.RetryDisksPeriodically(); });
  return node;
}

StorageNode::~StorageNode() {
  parts_->server.Stop();
  parts_->io_loop.Stop();
  parts_->blocking_loop.Stop();
  parts_->retry_loop.Stop();
}

void StorageNode::Leave() {
  parts_->io_loop.Run([this] { parts_->leaving = true; });
}

bool StorageNode::Drained() {
  Parts& parts = *parts_;
  bool drained = false;
  parts.io_loop.Run([&] {
    bool idle = true;
    int64_t busy_us = 0;
    for (Disk* disk : parts.disks->disks()) {
      const DiskWorker::Stats stats = disk->worker().stats();
      idle = idle && stats.idle;
      busy_us += absl::ToInt64Microseconds(stats.busy);
    }
    const absl::Time now = MonotonicNow();
    if (std::exchange(parts.busy_us, busy_us) != busy_us || !idle ||
        !parts.leaving_acknowledged.has_value()) {
      parts.quiet_since = now;
    }
    // Without a coordinator nothing steers reads away until they fail.
    drained = parts.leaving_acknowledged == false
                  ? idle
                  : now - parts.quiet_since >= kQuietTime;
  });
  return drained;
}

std::string StorageNode::Metrics() const {
  MetricsPage page("storage", parts_->name);
  security::AddCertificateMetrics(page);
  AddDiskMetrics(*parts_->disks, page);
  absl::MutexLock lock(&parts_->meter_mutex);
  AddCapacityMetrics(parts_->meter->capacity(), page);
  return page.Text();
}

const std::string& StorageNode::address() const { return parts_->address; }

std::string StorageNode::DataFile(const std::string& path) {
  return DataFileOf(path);
}

bool StorageNode::MayBeDataFile(const std::string& file,
                                const std::string& path) {
  return MayBeDataFileOf(file, path);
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
