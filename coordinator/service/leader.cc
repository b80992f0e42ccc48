#include "coordinator/service/leader.h"

#include <optional>

#include "common/model/proto_conversions.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "coordinator/catalog/story_store.h"
#include "coordinator/scheduling/policy_registry.h"
#include "coordinator/service/admin_service.h"
#include "coordinator/service/catalog_service.h"
#include "coordinator/service/heartbeat_authorizer.h"
#include "coordinator/service/restore_service.h"
#include "coordinator/service/revocation_service.h"
#include "coordinator/service/schedule_service.h"
#include "coordinator/service/status_service.h"
#include "coordinator/service/story_stats_service.h"
#include "coordinator/service/upload_service.h"

namespace segue {
namespace {

constexpr absl::Duration kHotClipPeriod = absl::Seconds(10);
// Nodes may still be waiting for the last leader, and are not down for that.
constexpr absl::Duration kTimeToFindLeader = absl::Milliseconds(1500);

v1::GetStatusResponse FixedStatus(const CoordinatorOptions& options) {
  const PolicyOptions& policy = options.policy;
  v1::GetStatusResponse status;
  status.set_leader(options.name);
  status.set_store(options.etcd.enabled() ? "etcd" : "rocksdb");
  status.set_policy(policy.name);
  status.set_disk_model(policy.disk_model.name);
  status.set_block_bytes(policy.block_bytes);
  status.set_slot_us(
      ToMicros(policy.disk_model.MeanReadTime(policy.block_bytes)));
  return status;
}

}  // namespace

struct Leader::Parts {
  Scheduler::Hooks SchedulerHooks() {
    return {.find_clip = [this](ClipId id) { return catalog->Find(id); },
            .on_failing =
                [this](DiskId disk, bool failing) {
                  LogWarning(
                      failing ? "disk is failing" : "trying the disk again",
                      {{"disk", disk.value()}});
                  members->SetFailing(disk, failing);
                },
            .on_suspect =
                [this](ClipId clip, Copy copy) {
                  control.Post([=, this] {
                    maintenance_loop->maintenance.scrubber.Suspect(clip, copy);
                  });
                }};
  }

  void OnClipChanged(const std::string& name) {
    scheduling.Post([this, name] {
      scheduler->OnClipChanged(name);
      schedule_service->Flush();
    });
  }

  // `caller` is null unless the cluster is secured.
  absl::StatusOr<v1::HeartbeatResponse> OnHeartbeat(
      v1::HeartbeatRequest beat, const security::Certificate* caller) {
    const absl::Time now = MonotonicNow();
    if (caller != nullptr) {
      RETURN_IF_ERROR(heartbeat_authorizer->Check(beat, *caller, now));
    }
    revocations->TakeFrom(beat);
    ASSIGN_OR_RETURN(v1::HeartbeatResponse response,
                     members->OnHeartbeat(beat, now));
    if (caller != nullptr) {
      // A store that cannot be written must not make the node count as down.
      const absl::Status recorded =
          heartbeat_authorizer->Record(beat, *caller, now);
      if (!recorded.ok()) {
        LogWarning("cannot record a node's certificate",
                   {{"node", beat.name()}, {"cause", recorded.message()}});
      }
    }
    revocations->AddTo(response, beat);
    return response;
  }

  void WatchHotClips() {
    hot_clip_timer.After(kHotClipPeriod, [this] {
      WatchHotClips();
      control.Post([this, reads = scheduler->TakeReadCounts()] {
        maintenance_loop->maintenance.ReviewHotClips(reads, kHotClipPeriod);
      });
    });
  }

  // The schedule and lookups never wait for the store, heartbeats only when
  // they bring news, and control for everything else.
  EventLoop scheduling;
  EventLoop heartbeats;
  EventLoop control;
  rpc::Server server;
  std::unique_ptr<RecordStore> store;
  std::unique_ptr<Catalog> catalog;
  std::unique_ptr<Membership> members;
  // On `heartbeats`.
  std::optional<RevocationService> revocations;
  std::optional<HeartbeatAuthorizer> heartbeat_authorizer;
  // On `scheduling`.
  std::optional<Scheduler> scheduler;
  std::optional<ScheduleService> schedule_service;
  Timer hot_clip_timer{scheduling};
  // On `control`.
  std::optional<ClusterState> cluster;
  std::optional<MaintenanceLoop> maintenance_loop;
  std::optional<UploadService> uploads;
  std::optional<RestoreService> restores;
  std::optional<StoryStore> stories;
  std::optional<StoryStatsService> story_stats;
  std::optional<StatusService> status;
};

Leader::Leader() : parts_(std::make_unique<Parts>()) {}

absl::StatusOr<std::unique_ptr<Leader>> Leader::Load(
    const CoordinatorOptions& options, std::unique_ptr<RecordStore> store,
    CoordinatorMetrics& metrics) {
  ASSIGN_OR_RETURN(std::unique_ptr<Policy> policy, MakePolicy(options.policy));
  const LayoutSpec default_layout = policy->DefaultLayout();
  const v1::GetStatusResponse fixed_status = FixedStatus(options);

  std::unique_ptr<Leader> leader(new Leader);
  Parts& parts = *leader->parts_;
  parts.scheduling.AllowInlineDispatch();
  parts.store = std::move(store);
  RETURN_IF_ERROR(parts.revocations.emplace(*parts.store).Load());
  ASSIGN_OR_RETURN(
      parts.catalog,
      Catalog::Load(*parts.store, [&parts](const std::string& name) {
        parts.OnClipChanged(name);
      }));
  const bool elected = options.etcd.enabled();
  const absl::Time presumed_up =
      MonotonicNow() + (elected ? kTimeToFindLeader : absl::ZeroDuration());
  ASSIGN_OR_RETURN(parts.members,
                   Membership::Load(*parts.store, options.policy.block_bytes,
                                    absl::Microseconds(fixed_status.slot_us()),
                                    presumed_up));
  RETURN_IF_ERROR(
      parts.heartbeat_authorizer.emplace(*parts.store, *parts.members).Load());
  if (elected || parts.members->epoch() != 0) {
    RETURN_IF_ERROR(parts.members->BeginEpoch(WallNow()));
  }
  parts.scheduling.Run([&] {
    parts.scheduler.emplace(std::move(policy), parts.SchedulerHooks());
    parts.schedule_service.emplace(parts.server, parts.scheduling,
                                   *parts.scheduler, *parts.members);
    parts.WatchHotClips();
  });
  parts.control.Run([&] {
    ClusterState& cluster = parts.cluster.emplace(ClusterState{
        parts.control, *parts.store, *parts.catalog, *parts.members});
    MaintenanceLoop& maintenance_loop = parts.maintenance_loop.emplace(
        cluster, options.repair_after, options.scrub_share);
    Maintenance& maintenance = maintenance_loop.maintenance;
    parts.uploads.emplace(parts.server, cluster, maintenance.garbage_collector,
                          default_layout);
    ServeCatalog(parts.server, parts.scheduling, cluster,
                 maintenance.garbage_collector);
    ServeAdmin(parts.server, cluster, maintenance_loop);
    parts.restores.emplace(parts.server, cluster, maintenance_loop.env);
    parts.stories.emplace(*parts.store, *parts.catalog)
        .Serve(parts.server, parts.control);
    parts.story_stats.emplace(parts.server, parts.control, *parts.store,
                              *parts.stories);
    parts.status.emplace(parts.server, fixed_status, cluster, maintenance,
                         parts.scheduling, *parts.scheduler, metrics);
  });
  parts.revocations->Serve(parts.server, parts.heartbeats);
  parts.server.HandleAsync<v1::HeartbeatRequest, v1::HeartbeatResponse>(
      parts.heartbeats, [&parts, model = fixed_status.disk_model()](
                            v1::HeartbeatRequest&& beat, const auto& respond) {
        auto response = parts.OnHeartbeat(std::move(beat), respond.caller());
        if (response.ok()) response->set_disk_model(model);
        respond(response);
      });
  return leader;
}

Leader::~Leader() {
  parts_->server.Stop();
  parts_->control.Stop();
  parts_->heartbeats.Stop();
  parts_->scheduling.Stop();
}

absl::StatusOr<std::string> Leader::Listen(const std::string& address) {
  return parts_->server.Start(address);
}

void Leader::SetStandbys(std::vector<v1::CoordinatorInfo> standbys) {
  parts_->members->SetStandbys(std::move(standbys));
}

uint64_t Leader::epoch() const { return parts_->members->epoch(); }

}  // namespace segue
