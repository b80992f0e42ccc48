#include "coordinator/ha/etcd/space.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"

namespace segue::etcd {
namespace {

constexpr absl::Duration kPollPeriod = absl::Seconds(1);
constexpr absl::Duration kQuickCallLimit = absl::Seconds(10);
// Compaction and defragmentation rewrite the whole database.
constexpr absl::Duration kSlowCallLimit = absl::Minutes(10);

RetryPolicy Quick() { return {kQuickCallLimit, nullptr}; }
RetryPolicy Slow() { return {kSlowCallLimit, nullptr, kSlowCallLimit}; }

absl::Status CompactUpTo(Client& client, int64_t revision, bool physical,
                         const RetryPolicy& retry) {
  pb::CompactionRequest request;
  request.set_revision(revision);
  request.set_physical(physical);
  absl::Status status =
      client.Call<pb::CompactionResponse>(request, retry).status();
  // Somebody has compacted as far already.
  if (absl::StrContains(status.message(), "has been compacted")) return {};
  return status;
}

absl::StatusOr<pb::StatusResponse> StatusOf(Client& member) {
  return member.Call<pb::StatusResponse>(pb::StatusRequest(), Quick());
}

absl::Status ClearSpaceAlarms(Client& client) {
  ASSIGN_OR_RETURN(const auto raised,
                   client.Call<pb::AlarmResponse>(pb::AlarmRequest(), Quick()));
  for (const pb::AlarmResponse::Alarm& alarm : raised.alarms()) {
    if (alarm.alarm() != pb::NOSPACE) continue;
    pb::AlarmRequest request;
    request.set_action(pb::AlarmRequest::DEACTIVATE);
    request.set_member_id(alarm.member_id());
    request.set_alarm(pb::NOSPACE);
    RETURN_IF_ERROR(client.Call<pb::AlarmResponse>(request, Quick()).status());
  }
  return absl::OkStatus();
}

// A lease counts against the quota as a write does, and expires by itself.
absl::Status CheckTakesWrites(Client& member, int64_t database_bytes) {
  pb::LeaseGrantRequest request;
  request.set_ttl(1);
  absl::Status granted =
      member.Call<pb::LeaseGrantResponse>(request, Quick()).status();
  if (!IsFull(granted)) return granted;
  return absl::ResourceExhaustedError(absl::StrCat(
      member.options().Name(), " is still full, with ",
      FormatBytes(database_bytes),
      " of current keys; restart each member with a larger "
      "--quota-backend-bytes, and run this again with every member in --etcd"));
}

}  // namespace

void SpaceMonitor::Poll(const RetryPolicy& retry) {
  if (MonotonicNow() < polled_at_ + kPollPeriod) return;
  const auto status =
      client_.Call<pb::StatusResponse>(pb::StatusRequest(), retry);
  polled_at_ = MonotonicNow();
  // An etcd that cannot be reached ends the lease, which is reported anyway.
  if (!status.ok()) {
    if (absl::IsUnavailable(status.status())) return;
    absl::MutexLock lock(&mutex_);
    compaction_ = status.status();
    return;
  }
  Compact(status->header().revision(), retry);
  const bool full =
      std::ranges::any_of(status->errors(), [](const std::string& error) {
        return absl::StrContains(error, "NOSPACE");
      });
  absl::MutexLock lock(&mutex_);
  if (std::exchange(full_, full) || !full) return;
  LogError("store cannot be written",
           {{"cause", FullError(client_.options()).message()}});
}

void SpaceMonitor::Compact(int64_t revision, const RetryPolicy& retry) {
  const absl::Duration history = client_.options().history;
  if (history == absl::ZeroDuration() || MonotonicNow() < noted_at_ + history) {
    return;
  }
  noted_at_ = MonotonicNow();
  const int64_t old = std::exchange(noted_revision_, revision);
  if (old == 0) return;
  const absl::Status compacted = CompactUpTo(client_, old, false, retry);
  if (!compacted.ok()) {
    LogWarning("cannot compact etcd", {{"cause", compacted.message()}});
  }
  absl::MutexLock lock(&mutex_);
  compaction_ = compacted;
}

absl::Status SpaceMonitor::CheckHealth() const {
  absl::MutexLock lock(&mutex_);
  if (full_) return FullError(client_.options());
  if (compaction_.ok() || client_.options().history == absl::ZeroDuration()) {
    return absl::OkStatus();
  }
  return {compaction_.code(),
          absl::StrCat("etcd will fill up, since compaction fails (",
                       compaction_.message(),
                       "); if that lasts, give etcd "
                       "--auto-compaction-retention and the coordinators "
                       "--etcd-history 0")};
}

absl::StatusOr<std::vector<ReclaimedMember>> ReclaimSpace(
    const Options& options) {
  std::vector<std::unique_ptr<Client>> clients;
  std::vector<ReclaimedMember> members;
  int64_t revision = 0;
  // Each member is out of use while it defragments, so all must be up.
  for (const std::string& endpoint : options.endpoints) {
    Options one = options;
    one.endpoints = {endpoint};
    ASSIGN_OR_RETURN(clients.emplace_back(), Client::Make(one));
    ASSIGN_OR_RETURN(const auto status, StatusOf(*clients.back()));
    members.push_back({endpoint, status.db_size(), 0});
    revision = std::max(revision, status.header().revision());
  }
  SEGUE_CHECK(!clients.empty());
  RETURN_IF_ERROR(CompactUpTo(*clients[0], revision, true, Slow()));
  for (size_t i = 0; i < clients.size(); ++i) {
    RETURN_IF_ERROR(
        clients[i]
            ->Call<pb::DefragmentResponse>(pb::DefragmentRequest(), Slow())
            .status());
    ASSIGN_OR_RETURN(const auto status, StatusOf(*clients[i]));
    members[i].bytes_after = status.db_size();
  }
  RETURN_IF_ERROR(ClearSpaceAlarms(*clients[0]));
  for (size_t i = 0; i < clients.size(); ++i) {
    RETURN_IF_ERROR(CheckTakesWrites(*clients[i], members[i].bytes_after));
  }
  return members;
}

}  // namespace segue::etcd
