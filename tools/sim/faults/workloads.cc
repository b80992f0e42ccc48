#include "tools/sim/faults/workloads.h"

#include <algorithm>
#include <memory>
#include <optional>
#include <string>

#include "absl/strings/str_cat.h"
#include "common/model/clip_index.h"
#include "common/model/clip_record.h"
#include "segue/v1/admin.pb.h"
#include "tools/cluster/uploader.h"

namespace segue::faults {
namespace {

// Viewers need something to watch.
constexpr size_t kFewestClips = 3;
// Viewers can jump to the start of any fragment.
constexpr int64_t kFragmentsPerBlock = 8;
constexpr int64_t kFragmentBytes = kDefaultBlockBytes / kFragmentsPerBlock;

struct Put {
  ClipSource source;
  std::string trailer;
  std::optional<Upload> upload;
};

void PutOrRemove(Cluster& cluster) {
  if (cluster.stored.size() <= kFewestClips ||
      cluster.world.random().Below(2) == 0) {
    return PutClip(cluster);
  }
  const EntryPtr clip = cluster.AnyOf(cluster.stored).second;
  if (cluster.catalog.Find(clip->id()) == nullptr) return;
  cluster.world.Log("rm", clip->record.name());
  cluster.stored.erase(clip->id());
  v1::RemoveClipRequest request;
  request.set_name(clip->record.name());
  cluster.Command<v1::RemoveClipResponse>(
      request, [&cluster, id = clip->id()](const auto& response) {
        if (response.ok()) cluster.removed.insert(id);
      });
}

void AddDiskTo(Cluster& cluster, Cluster::Node& node) {
  cluster.AddDrive(node);
  cluster.world.Log("add disk", "to " + node.name);
}

void AddDisk(Cluster& cluster) {
  AddDiskTo(cluster, cluster.AnyOf(cluster.nodes));
}

// A new disk takes the old one's place, so that the load stays as it was.
void Drain(Cluster& cluster) {
  Cluster::Node& node = cluster.AnyOf(cluster.nodes);
  const std::optional<DiskId> disk = cluster.AnyOf(node.drives).id;
  if (!disk.has_value()) return;
  const auto record = cluster.catalog.disks.find(*disk);
  if (record == cluster.catalog.disks.end() || record->second.draining())
    return;
  v1::DrainRequest request;
  request.add_disks(disk->value());
  cluster.Command<v1::DrainResponse>(
      request, [&cluster, &node, id = disk->value()](const auto& response) {
        cluster.world.Log(response.ok() ? "drain" : "drain refused",
                          absl::StrCat("disk ", id));
        if (response.ok()) AddDiskTo(cluster, node);
      });
}

void Rebalance(Cluster& cluster) {
  cluster.world.Log("rebalance");
  cluster.Command<v1::RebalanceResponse>(v1::RebalanceRequest());
}

void ChangeCopies(Cluster& cluster) {
  const EntryPtr clip = cluster.AnyOf(cluster.stored).second;
  const int copies = clip->layout.copies == 2 ? 3 : 2;
  // Two copies do not tolerate the two faults that three may have met.
  for (int64_t chunk = 0; chunk < clip->layout.chunk_count(); ++chunk) {
    const auto is_bad = [&](DiskId disk) {
      return cluster.HolderOf(clip->id(), {disk, chunk}) == nullptr;
    };
    if (std::ranges::count_if(clip->layout.DisksOf(chunk), is_bad) > 1) return;
  }
  v1::SetCopiesRequest request;
  request.set_clip(clip->record.name());
  request.set_copies(copies);
  cluster.Command<v1::SetCopiesResponse>(
      request, [&cluster, request](const auto& response) {
        if (!response.ok()) return;
        cluster.world.Log("copies",
                          absl::StrCat(request.clip(), " ", request.copies()));
      });
}

constexpr Workload kWorkloads[] = {PutOrRemove, AddDisk,      Drain,
                                   Rebalance,   ChangeCopies, Scrub};

}  // namespace

absl::Span<const Workload> AllWorkloads() { return kWorkloads; }

void PutClip(Cluster& cluster) {
  SeededRandom& random = cluster.world.random();
  const std::string name = absl::StrCat("clip-", ++cluster.puts_begun);
  const auto put = std::make_shared<Put>();
  ClipSource& source = put->source;
  source.begin.set_name(name);
  source.begin.mutable_layout()->set_copies(random.Below(4) == 0 ? 3 : 2);
  source.index.set_version(kClipIndexVersion);
  for (int64_t i = (32 + random.Below(64)) * kFragmentsPerBlock; i > 0; --i) {
    source.index.add_fragment_bytes(kFragmentBytes);
    source.index.add_fragment_keyframe_bytes(kFragmentBytes);
    source.index.add_fragment_duration_us(kFragmentBytes * 1'000'000 /
                                          kClipBytesPerSecond);
  }
  source.read_video = [name](int64_t offset, absl::Span<char> block) {
    StampOf(name, offset / kDefaultBlockBytes).copy(block.data(), block.size());
    return absl::OkStatus();
  };
  put->trailer = MakeTrailer(source, kDefaultBlockBytes).value();
  cluster.world.Log(
      "put",
      absl::StrCat(name, ", ", source.begin.layout().copies(), " copies"));
  const auto done = [&cluster, name](const absl::StatusOr<v1::Clip>& clip) {
    cluster.world.Log(clip.ok() ? "put done" : "put failed",
                      absl::StrCat(name, " ", clip.status().message()));
    if (clip.ok()) {
      cluster.stored[ClipId(clip->id())] = std::make_shared<CatalogEntry>(
          CatalogEntry{*clip, FromProto(clip->layout()).value()});
    }
    cluster.uploads.erase(name);
  };
  put->upload.emplace(cluster.connection, kDefaultBlockBytes, source,
                      put->trailer, Upload::Callbacks{[](double) {}, done});
  cluster.uploads[name] = put;
}

void Scrub(Cluster& cluster) {
  cluster.world.Log("scrub");
  cluster.Command<v1::StartScrubResponse>(v1::StartScrubRequest());
}

void RecoverIfNeeded(Cluster& cluster) {
  const int nodes_out = cluster.NodesOut();
  // The nodes that are up need a moment to register.
  if (cluster.catalog_complete || cluster.leader == nullptr ||
      cluster.world.now() < cluster.last_upset + absl::Seconds(1) ||
      nodes_out > (cluster.serving() ? 0 : 1) ||
      std::exchange(cluster.recovering, true)) {
    return;
  }
  cluster.Command<v1::RecoverResponse>(
      v1::RecoverRequest(),
      [&cluster, nodes_out, upset = cluster.last_upset](const auto& found) {
        cluster.recovering = false;
        if (!found.ok()) return;
        cluster.world.Log(
            "recover",
            absl::StrCat(found->added_clips(), " clips added, ",
                         found->incomplete_clips_size(), " incomplete"));
        cluster.world.Count("unfinished puts freed", found->unfinished_puts());
        cluster.catalog_complete =
            nodes_out == 0 && upset == cluster.last_upset;
      });
}

}  // namespace segue::faults
