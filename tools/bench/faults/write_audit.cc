#include "tools/bench/faults/write_audit.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "common/model/clip_index.h"
#include "common/model/proto_conversions.h"
#include "common/runtime/random.h"
#include "common/runtime/status.h"
#include "coordinator/catalog/catalog.h"
#include "segue/v1/admin.pb.h"
#include "tools/cluster/uploader.h"

namespace segue {
namespace {

constexpr int64_t kClipBytes = 4096;
constexpr absl::Duration kBetweenWrites = absl::Milliseconds(50);

absl::Status StoreTinyClip(Connection& coordinator, const std::string& name) {
  ClipSource source;
  source.begin.set_name(name);
  source.begin.set_lifetime_us(ToMicros(absl::Minutes(10)));
  source.index.set_version(kClipIndexVersion);
  source.index.add_fragment_bytes(kClipBytes);
  source.index.add_fragment_duration_us(ToMicros(absl::Seconds(1)));
  source.index.add_fragment_keyframe_bytes(1);
  source.read_video = [](int64_t, absl::Span<char> into) {
    std::fill(into.begin(), into.end(), 'w');
    return absl::OkStatus();
  };
  // It is one block, whatever the cluster's block size.
  return UploadClip(coordinator, kPageBytes, source).status();
}

}  // namespace

WriteAudit::WriteAudit(Connection& cluster,
                       const std::vector<std::string>& coordinators,
                       const std::string& old_leader, uint64_t epoch)
    : cluster_(cluster),
      old_epoch_(epoch),
      prefix_(absl::StrCat(".bench-", RandomToken().substr(0, 8), "-")),
      old_prefix_(prefix_ + "old-") {
  for (const std::string& address : coordinators) {
    writers_.emplace_back(&WriteAudit::Write, this, address,
                          address == old_leader
                              ? old_prefix_
                              : absl::StrCat(prefix_, writers_.size(), "-"));
  }
}

WriteAudit::~WriteAudit() {
  StopWriting();
  absl::MutexLock lock(&mutex_);
  for (const std::string& name : acknowledged_) {
    // If the cluster is unreachable, the remaining clips are left to expire.
    if (absl::IsUnavailable(cluster_.RemoveClip(name))) return;
  }
}

void WriteAudit::Write(const std::string& coordinator,
                       const std::string& prefix) {
  Connection connection(coordinator, "");
  for (int number = 0; !stopping_; ++number) {
    absl::SleepFor(kBetweenWrites);
    const std::string name = absl::StrCat(prefix, number);
    if (!StoreTinyClip(connection, name).ok()) continue;
    const absl::StatusOr<v1::GetStatusResponse> status = connection.Status();
    absl::MutexLock lock(&mutex_);
    acknowledged_.insert(name);
    if (status.ok() && status->epoch() > old_epoch_) legitimate_.insert(name);
  }
}

void WriteAudit::StopWriting() {
  stopping_ = true;
  writers_.clear();
}

std::string WriteAudit::AnyClip() const {
  absl::MutexLock lock(&mutex_);
  return acknowledged_.empty() ? "" : *acknowledged_.begin();
}

absl::Status WriteAudit::OnTakeover(Connection& successor) {
  v1::ListClipsRequest request;
  request.set_include_scratch(true);
  request.set_page(old_prefix_);
  while (request.page().starts_with(old_prefix_)) {
    ASSIGN_OR_RETURN(const auto page,
                     successor.Call<v1::ListClipsResponse>(request));
    absl::MutexLock lock(&mutex_);
    for (const v1::Clip& clip : page.clips()) legitimate_.insert(clip.name());
    request.set_page(page.next_page());
  }
  return absl::OkStatus();
}

absl::StatusOr<WriteAudit::Findings> WriteAudit::Finish() {
  StopWriting();
  // A backup reads the store, whereas a listing comes from the leader's memory.
  ASSIGN_OR_RETURN(
      const auto saved,
      cluster_.Call<v1::BackupResponse>(v1::BackupRequest(), absl::Minutes(1)));
  std::set<std::string> made;
  for (const v1::CatalogBackup::Record& record : saved.backup().records()) {
    if (!record.key().starts_with(kClipKeyPrefix)) continue;
    ASSIGN_OR_RETURN(const auto clip, ParseRecord<v1::Clip>(record.value()));
    if (clip.state() == v1::Clip::STATE_LIVE) made.insert(clip.name());
  }
  absl::MutexLock lock(&mutex_);
  Findings findings{.acknowledged = std::ssize(acknowledged_)};
  for (const std::string& name : acknowledged_) {
    if (made.insert(name).second) ++findings.lost;
  }
  for (const std::string& name : made) {
    if (name.starts_with(old_prefix_) && !legitimate_.contains(name)) {
      ++findings.by_old_leader;
    }
  }
  return findings;
}

}  // namespace segue
