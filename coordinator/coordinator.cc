#include "coordinator/coordinator.h"

#include <optional>

#include "common/log.h"
#include "common/status.h"
#include "common/wire.h"
#include "coordinator/admin_service.h"
#include "coordinator/catalog_service.h"
#include "coordinator/hot_clips.h"
#include "coordinator/policies/registry.h"
#include "coordinator/schedule_service.h"
#include "coordinator/status_service.h"
#include "coordinator/stories.h"
#include "coordinator/uploads.h"

namespace segue {
namespace {

constexpr absl::Duration kHotClipPeriod = absl::Seconds(10);

v1::GetStatusResponse FixedStatus(const Coordinator::Options& options) {
  const PolicyOptions& policy = options.policy;
  v1::GetStatusResponse status;
  status.set_leader(options.name);
  status.set_policy(policy.name);
  status.set_disk_model(policy.disk_model.name);
  status.set_block_bytes(policy.block_bytes);
  status.set_slot_us(
      ToMicros(policy.disk_model.MeanReadTime(policy.block_bytes)));
  return status;
}

}  // namespace

struct Coordinator::Parts {
  Scheduler::Hooks SchedulerHooks() {
    return {
        .find_clip = [this](ClipId id) { return catalog->Find(id); },
        .on_failing =
            [this](DiskId disk, bool failing) {
              LogWarning(failing ? "disk is failing" : "trying the disk again",
                         {{"disk", disk.value()}});
              members->SetFailing(disk, failing);
            },
        .on_suspect =
            [this](ClipId clip, Copy copy) {
              control.Post([=, this] { upkeep->scrubber.Suspect(clip, copy); });
            }};
  }

  void OnClipChanged(const std::string& name) {
    scheduling.Post([this, name] {
      scheduler->OnClipChanged(name);
      schedule_service->Flush();
    });
  }

  void WatchHotClips() {
    hot_clip_timer.After(kHotClipPeriod, [this] {
      WatchHotClips();
      control.Post([this, reads = scheduler->TakeReadCounts()] {
        std::vector<v1::Clip> changed =
            hot_clips.Review(reads, kHotClipPeriod, catalog->All(),
                             cluster->Disks(), MonotonicNow());
        std::erase_if(changed, [this](const v1::Clip& clip) {
          return upkeep->repairer.plan().HasBad(ClipId(clip.id()));
        });
        if (changed.empty()) return;
        const absl::Status written = catalog->Write(std::move(changed));
        if (!written.ok()) {
          LogWarning("cannot write the catalog",
                     {{"cause", written.message()}});
        }
      });
    });
  }

  // The schedule and lookups never wait for the store, heartbeats only when
  // they bring news, and control for everything else.
  EventLoop scheduling;
  EventLoop heartbeats;
  EventLoop control;
  rpc::Server server;
  std::string address;
  std::unique_ptr<RecordStore> store;
  std::unique_ptr<Catalog> catalog;
  std::unique_ptr<Membership> members;
  // On `scheduling`.
  std::optional<Scheduler> scheduler;
  std::optional<ScheduleService> schedule_service;
  Timer hot_clip_timer{scheduling};
  // On `control`.
  std::optional<ClusterState> cluster;
  std::optional<Upkeep> upkeep;
  std::optional<Uploads> uploads;
  std::optional<Stories> stories;
  HotClips hot_clips;
};

Coordinator::Coordinator() : parts_(std::make_unique<Parts>()) {}

absl::StatusOr<std::unique_ptr<Coordinator>> Coordinator::Start(
    const Options& options) {
  ASSIGN_OR_RETURN(std::unique_ptr<Policy> policy, MakePolicy(options.policy));
  const LayoutSpec default_layout = policy->DefaultLayout();
  const v1::GetStatusResponse fixed_status = FixedStatus(options);

  std::unique_ptr<Coordinator> coordinator(new Coordinator);
  Parts& parts = *coordinator->parts_;
  ASSIGN_OR_RETURN(parts.store,
                   RecordStore::Open(options.dir + "/catalog", {"catalog", 1}));
  ASSIGN_OR_RETURN(
      parts.catalog,
      Catalog::Load(*parts.store, [&parts](const std::string& name) {
        parts.OnClipChanged(name);
      }));
  ASSIGN_OR_RETURN(parts.members,
                   Membership::Load(*parts.store, options.policy.block_bytes,
                                    absl::Microseconds(fixed_status.slot_us()),
                                    MonotonicNow()));
  parts.scheduling.Run([&] {
    parts.scheduler.emplace(std::move(policy), parts.SchedulerHooks());
    parts.schedule_service.emplace(parts.server, parts.scheduling,
                                   *parts.scheduler, *parts.members);
    parts.WatchHotClips();
  });
  parts.control.Run([&] {
    ClusterState& cluster = parts.cluster.emplace(ClusterState{
        parts.control, *parts.store, *parts.catalog, *parts.members});
    Upkeep& upkeep = parts.upkeep.emplace(cluster, options.repair_after,
                                          options.scrub_share);
    parts.uploads.emplace(parts.server, cluster, upkeep.janitor,
                          default_layout);
    ServeCatalog(parts.server, parts.scheduling, cluster, upkeep.janitor);
    ServeAdmin(parts.server, cluster, upkeep);
    parts.stories.emplace(*parts.store, *parts.catalog)
        .Serve(parts.server, parts.control);
    ServeStatus(parts.server, fixed_status, cluster, upkeep, parts.scheduling,
                *parts.scheduler);
  });
  parts.server.Handle<v1::HeartbeatRequest, v1::HeartbeatResponse>(
      parts.heartbeats, [&parts](const v1::HeartbeatRequest& beat) {
        return parts.members->Hear(beat, MonotonicNow());
      });
  ASSIGN_OR_RETURN(parts.address, parts.server.Start(options.listen));
  return coordinator;
}

Coordinator::~Coordinator() {
  parts_->server.Stop();
  parts_->control.Stop();
  parts_->heartbeats.Stop();
  parts_->scheduling.Stop();
}

const std::string& Coordinator::address() const { return parts_->address; }

}  // namespace segue
