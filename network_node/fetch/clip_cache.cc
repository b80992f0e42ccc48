#include "network_node/fetch/clip_cache.h"

#include "absl/strings/str_cat.h"
#include "common/model/clip_record.h"
#include "common/model/clip_summary.h"
#include "common/model/read_cost.h"
#include "common/runtime/status.h"
#include "segue/v1/coordinator.pb.h"

namespace segue {
namespace {

constexpr absl::Duration kCatalogTimeout = absl::Seconds(5);
constexpr absl::Duration kAskAgainAfter = absl::Seconds(1);
constexpr size_t kMaxLoads = 1024;
constexpr size_t kMaxPreloadsAtOnce = 4;
constexpr size_t kMaxPreloadsWaiting = 100000;
// Indexes are loaded ahead of need until the cache is this full.
constexpr double kPreloadShare = 0.9;
constexpr int64_t kMaxIndexBytes = int64_t{64} << 20;

// The MP4 files after the top rendition, in the order of their numbers.
std::vector<ClipPtr> LaterFiles(const Clip& top) {
  std::vector<ClipPtr> files = top.lower;
  files.insert(files.end(), top.alternate_audio.begin(),
               top.alternate_audio.end());
  return files;
}

int64_t MemoryOf(const Clip& clip) {
  size_t bytes = clip.index.MemoryBytes() + 2 * clip.record.SpaceUsedLong();
  for (const ClipPtr& file : LaterFiles(clip)) {
    bytes += file->index.MemoryBytes() + file->record.SpaceUsedLong() +
             file->layout.disks.size() * sizeof(DiskId);
  }
  return static_cast<int64_t>(bytes);
}

bool IsOutage(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status) ||
         absl::IsCancelled(status);
}

absl::Status CheckRecord(const v1::ClipSummary& summary, const Layout& layout) {
  if (!CheckRenditions(summary, layout.block_bytes).ok() ||
      StoredBytes(summary) > layout.bytes) {
    return absl::DataLossError("the clip's record is malformed");
  }
  for (int number = 0; number < FileCount(summary); ++number) {
    if (RenditionSummary(summary, number).index_bytes() > kMaxIndexBytes) {
      return absl::FailedPreconditionError(
          "the clip's index is larger than 64 MiB");
    }
  }
  return absl::OkStatus();
}

// `indexes` has one for each MP4 file, in order.
ClipPtr MakeClip(const StoredClip& stored,
                 const std::vector<ClipIndex>& indexes) {
  Clip top{stored, indexes[0]};
  for (int number = 1; number < std::ssize(indexes); ++number) {
    const v1::ClipSummary& summary =
        RenditionSummary(stored.record.summary(), number);
    v1::Clip record = stored.record;
    // A cleared field keeps its memory, so the record is copied once more.
    record.clear_summary();
    record.mutable_layout()->clear_disks();
    *record.mutable_summary() = summary;
    const bool lower = number <= stored.record.summary().renditions_size();
    (lower ? top.lower : top.alternate_audio)
        .push_back(std::make_shared<const Clip>(Clip{
            {record,
             RenditionLayout(stored.layout, ReservedBytesPerSecond(summary))},
            indexes[number],
            number}));
  }
  return std::make_shared<const Clip>(std::move(top));
}

absl::StatusOr<ClipIndex> ParseIndex(const absl::Cord& bytes, int64_t offset,
                                     int64_t video_bytes) {
  v1::ClipIndex proto;
  if (!proto.ParseFromString(std::string(bytes))) {
    return absl::DataLossError("its index is damaged");
  }
  // Storage nodes verify what they read, so these would only take memory.
  google::protobuf::RepeatedField<uint32_t>().Swap(
      proto.mutable_block_crc32c());
  ASSIGN_OR_RETURN(ClipIndex index,
                   ClipIndex::FromProto(std::move(proto), offset));
  if (index.video_bytes() != offset + video_bytes) {
    return absl::DataLossError("its index does not match its video");
  }
  return index;
}

// `bytes` are the stored indexes of all the MP4 files, in order.
absl::StatusOr<ClipPtr> Assemble(const StoredClip& stored, absl::Cord bytes) {
  const v1::ClipSummary& top = stored.record.summary();
  std::vector<ClipIndex> indexes;
  for (int number = 0; number < FileCount(top); ++number) {
    const v1::ClipSummary& summary = RenditionSummary(top, number);
    ASSIGN_OR_RETURN(
        ClipIndex index,
        ParseIndex(bytes.Subcord(0, summary.index_bytes()),
                   RenditionOffset(top, number), summary.video_bytes()));
    indexes.push_back(std::move(index));
    bytes.RemovePrefix(summary.index_bytes());
  }
  return MakeClip(stored, indexes);
}

}  // namespace

struct ClipCache::Load {
  Waker waker;
  Timer retry;
  Urgency urgency = Urgency::kSpare;
  std::vector<Callback> waiters;
  // What the name meant before it changed; its index may still serve.
  ClipPtr before;
  rpc::CallHandle lookup;
  std::shared_ptr<const StoredClip> stored;
  std::vector<std::unique_ptr<Fetch>> fetches;
};

ClipCache::ClipCache(EventLoop& loop, rpc::Channel& coordinator,
                     Fetcher& fetcher, int64_t capacity_bytes)
    : loop_(loop),
      coordinator_(coordinator),
      fetcher_(fetcher),
      capacity_bytes_(capacity_bytes),
      list_again_(loop) {
  fetcher_.FollowLayouts([this](const StoredClip& clip) -> const Layout& {
    const StoredClip* latest = nullptr;
    const std::string& name = clip.record.name();
    if (const auto held = held_.find(name); held != held_.end()) {
      latest = held->second.clip.get();
    } else if (const auto load = loads_.find(name); load != loads_.end()) {
      latest = load->second->before.get();
    }
    const bool newer = latest != nullptr && latest->id() == clip.id() &&
                       latest->record.revision() > clip.record.revision();
    return newer ? latest->layout : clip.layout;
  });
}

ClipCache::~ClipCache() = default;

ClipPtr ClipCache::Peek(const std::string& name) {
  const auto found = held_.find(name);
  if (found == held_.end()) return nullptr;
  recency_.splice(recency_.begin(), recency_, found->second.recency);
  return found->second.clip;
}

void ClipCache::Find(const std::string& name, Callback done) {
  if (ClipPtr clip = Peek(name))
    return Answer(std::move(done), std::move(clip));
  if (const absl::Status valid = CheckName(name); !valid.ok()) {
    return Answer(std::move(done),
                  absl::NotFoundError(absl::StrCat("there is no such clip: ",
                                                   valid.message())));
  }
  if (!loads_.contains(name)) {
    if (loads_.size() >= kMaxLoads) {
      return Answer(std::move(done),
                    absl::ResourceExhaustedError(
                        "too many clips are being opened at once; try again"));
    }
    StartLoad(name, Urgency::kUrgent);
  }
  Load& load = *loads_.at(name);
  load.waiters.push_back(std::move(done));
  if (std::exchange(load.urgency, Urgency::kUrgent) == Urgency::kSpare &&
      load.stored != nullptr) {
    ReadIndex(load);
  }
}

void ClipCache::Answer(Callback done, absl::StatusOr<ClipPtr> result) {
  loop_.Post(std::bind_front(std::move(done), std::move(result)));
}

void ClipCache::StartLoad(const std::string& name, Urgency urgency) {
  std::unique_ptr<Load>& load = loads_[name];
  if (load == nullptr) {
    load.reset(new Load{{loop_, [this, name] { OnIndexProgress(name); }},
                        Timer(loop_)});
  }
  load->retry.Cancel();
  load->urgency = urgency;
  load->stored = nullptr;
  load->fetches.clear();
  v1::GetClipRequest request;
  request.set_name(name);
  load->lookup = coordinator_.Call<v1::GetClipResponse>(
      request, kCatalogTimeout,
      [this, name](const absl::StatusOr<v1::GetClipResponse>& response) {
        if (response.ok()) return OnRecord(name, response->clip());
        Load& failed = *loads_.at(name);
        if (failed.before == nullptr || !IsOutage(response.status())) {
          return Finish(name, response.status());
        }
        // Open streams may hold a still older layout, and need the one in
        // `before` to find their replicas while the coordinator is away.
        for (Callback& waiter : std::exchange(failed.waiters, {})) {
          Answer(std::move(waiter), response.status());
        }
        failed.retry.After(kAskAgainAfter, [this, name] {
          StartLoad(name, loads_.at(name)->urgency);
        });
      });
}

void ClipCache::OnRecord(const std::string& name, const v1::Clip& record) {
  absl::StatusOr<Layout> layout = FromProto(record.layout());
  if (!layout.ok()) return Finish(name, layout.status());
  if (const absl::Status valid = CheckRecord(record.summary(), *layout);
      !valid.ok()) {
    return Finish(name, valid);
  }
  Load& load = *loads_.at(name);
  load.stored =
      std::make_shared<StoredClip>(StoredClip{record, *std::move(layout)});
  if (load.before == nullptr || load.before->id() != load.stored->id() ||
      FileCount(load.before->record.summary()) != FileCount(record.summary())) {
    return ReadIndex(load);
  }
  std::vector<ClipIndex> indexes = {load.before->index};
  for (const ClipPtr& file : LaterFiles(*load.before)) {
    indexes.push_back(file->index);
  }
  Finish(name, MakeClip(*load.stored, indexes));
}

void ClipCache::ReadIndex(Load& load) {
  const v1::ClipSummary& top = load.stored->record.summary();
  load.fetches.clear();
  for (int number = 0; number < FileCount(top); ++number) {
    const v1::ClipSummary& summary = RenditionSummary(top, number);
    const int64_t begin = RenditionOffset(top, number) + summary.video_bytes();
    const int64_t end = begin + summary.index_bytes();
    for (int64_t at = begin; at < end; at = load.fetches.back()->end()) {
      load.fetches.push_back(fetcher_.Get({.clip = load.stored,
                                           .offset = at,
                                           .end = end,
                                           .urgency = load.urgency,
                                           .play_time = MonotonicNow(),
                                           .bypass_cache = true},
                                          &load.waker));
    }
  }
}

void ClipCache::OnIndexProgress(const std::string& name) {
  const Load& load = *loads_.at(name);
  // The load may have started over since it was woken.
  if (load.fetches.empty()) return;
  absl::Cord bytes;
  for (const std::unique_ptr<Fetch>& fetch : load.fetches) {
    if (!fetch->failure().ok()) return Finish(name, fetch->failure());
    if (!fetch->complete()) return;
    bytes.Append(fetch->Bytes(fetch->begin(), fetch->end()));
  }
  const absl::StatusOr<ClipPtr> clip = Assemble(*load.stored, bytes);
  Finish(name, clip.ok() ? clip
                         : Annotate(clip.status(),
                                    absl::StrCat("cannot play '", name, "'")));
}

void ClipCache::Finish(const std::string& name,
                       const absl::StatusOr<ClipPtr>& result) {
  const auto load = loads_.extract(name);
  if (result.ok()) {
    held_[name] = {*result, recency_.insert(recency_.begin(), name)};
    held_bytes_ += MemoryOf(**result);
    while (held_bytes_ > capacity_bytes_ && held_.size() > 1) {
      Forget(std::string(recency_.back()));
    }
  }
  for (Callback& waiter : load.mapped()->waiters) {
    Answer(std::move(waiter), result);
  }
  Preload();
}

void ClipCache::Forget(const std::string& name) {
  if (const auto held = held_.extract(name)) {
    held_bytes_ -= MemoryOf(*held.mapped().clip);
    recency_.erase(held.mapped().recency);
  }
}

void ClipCache::OnChanged(const std::string& name) {
  if (const auto held = held_.find(name); held != held_.end()) {
    const ClipPtr before = held->second.clip;
    Forget(name);
    StartLoad(name, Urgency::kSpare);
    loads_.at(name)->before = before;
    return;
  }
  if (const auto load = loads_.find(name); load != loads_.end()) {
    return StartLoad(name, load->second->urgency);
  }
  if (to_preload_.size() < kMaxPreloadsWaiting) to_preload_.push_back(name);
  Preload();
}

void ClipCache::OnReconnected() {
  unlisted_ = {recency_.begin(), recency_.end()};
  ListPage("");
}

void ClipCache::ListPage(const std::string& page) {
  list_again_.Cancel();
  v1::ListClipsRequest request;
  request.set_page(page);
  request.set_include_scratch(true);
  listing_ = coordinator_.Call<v1::ListClipsResponse>(
      request, kCatalogTimeout,
      [this, page](const absl::StatusOr<v1::ListClipsResponse>& response) {
        // Without a coordinator, viewers can jump only to what is held.
        if (IsOutage(response.status())) {
          return list_again_.After(kAskAgainAfter,
                                   [this, page] { ListPage(page); });
        }
        if (response.ok()) {
          for (const v1::Clip& clip : response->clips()) {
            unlisted_.erase(clip.name());
            const auto held = held_.find(clip.name());
            if (held == held_.end()
                    ? !loads_.contains(clip.name())
                    : held->second.clip->record.id() != clip.id() ||
                          held->second.clip->record.revision() !=
                              clip.revision()) {
              OnChanged(clip.name());
            }
          }
          if (!response->next_page().empty()) {
            return ListPage(response->next_page());
          }
        }
        // These have been removed, or at least are not known to exist any more.
        for (const std::string& name : std::exchange(unlisted_, {})) {
          Forget(name);
        }
      });
}

void ClipCache::Preload() {
  if (static_cast<double>(held_bytes_) >
      kPreloadShare * static_cast<double>(capacity_bytes_))
    to_preload_.clear();
  while (!to_preload_.empty() && loads_.size() < kMaxPreloadsAtOnce) {
    const std::string name = std::move(to_preload_.back());
    to_preload_.pop_back();
    if (!held_.contains(name) && !loads_.contains(name)) {
      StartLoad(name, Urgency::kSpare);
    }
  }
}

}  // namespace segue
