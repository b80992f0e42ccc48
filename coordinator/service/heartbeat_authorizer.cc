#include "coordinator/service/heartbeat_authorizer.h"

#include <algorithm>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "common/model/node_role.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr char kHolderKeyPrefix[] = "holder/";
constexpr absl::Duration kLeaseTime = absl::Seconds(10);
// An epoch is about the Unix time in seconds. A node that reported one near the
// end of the range would leave no higher one for any leader.
constexpr uint64_t kMaxPlausibleEpoch = uint64_t{1} << 40;

template <typename... Parts>
absl::Status Refusal(const security::Certificate& caller,
                     const Parts&... cause) {
  return absl::PermissionDeniedError(
      absl::StrCat("the certificate of '", caller.name, "' ", cause...));
}

absl::Status CheckRole(const v1::HeartbeatRequest& heartbeat,
                       const security::Certificate& caller) {
  const bool storage = heartbeat.role() == v1::HeartbeatRequest::ROLE_STORAGE;
  const bool network = heartbeat.role() == v1::HeartbeatRequest::ROLE_NETWORK;
  if (!storage && !network && !IsIngest(heartbeat)) {
    return absl::InvalidArgumentError("the heartbeat states no role");
  }
  const security::Roles role = security::RoleNamed(RoleName(heartbeat));
  if ((caller.roles & role) == 0) {
    return Refusal(caller, "lacks the role ", security::FormatRoles(role, ""),
                   "; it has ", security::FormatRoles(caller.roles, ", "));
  }
  if (!storage && (!heartbeat.disks().empty() || heartbeat.cluster() != 0)) {
    return absl::PermissionDeniedError("only a storage node may offer disks");
  }
  if (!network && (heartbeat.has_viewers() || !heartbeat.http().empty())) {
    return absl::PermissionDeniedError("only a network node may serve viewers");
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status HeartbeatAuthorizer::Load() {
  return store_.Scan(kHolderKeyPrefix, [this](absl::string_view key,
                                              absl::string_view holder) {
    holders_.emplace(absl::StripPrefix(key, kHolderKeyPrefix), holder);
    return absl::OkStatus();
  });
}

absl::Status HeartbeatAuthorizer::Check(const v1::HeartbeatRequest& heartbeat,
                                        const security::Certificate& caller,
                                        absl::Time now) {
  if (now >= next_expiry_check_) {
    next_expiry_check_ = now + absl::Seconds(1);
    const auto expired = [now](const auto& entry) {
      return entry.second.expires <= now;
    };
    std::erase_if(node_leases_, expired);
    std::erase_if(disk_leases_, expired);
  }
  RETURN_IF_ERROR(CheckRole(heartbeat, caller));
  if (!caller.NamesHostOf(heartbeat.address())) {
    return Refusal(caller, "is for ", absl::StrJoin(caller.hosts, ", "),
                   ", not for ", heartbeat.address());
  }
  if (heartbeat.epoch() > std::max(kMaxPlausibleEpoch, members_.epoch())) {
    return absl::InvalidArgumentError(
        absl::StrCat("no leader has had the epoch ", heartbeat.epoch()));
  }
  RETURN_IF_ERROR(CheckName(heartbeat.name(), caller, now));
  for (const v1::DiskReport& disk : heartbeat.disks()) {
    const auto lease = disk_leases_.find(disk.serial());
    if (lease != disk_leases_.end() && lease->second.holder != caller.name) {
      return Refusal(caller, "may not offer ", disk.path(), " while '",
                     lease->second.holder, "' serves that disk");
    }
  }
  return absl::OkStatus();
}

absl::Status HeartbeatAuthorizer::CheckName(const std::string& node,
                                            const security::Certificate& caller,
                                            absl::Time now) const {
  if (caller.name == node) return absl::OkStatus();
  const auto refusal = [&](const std::string& owner) {
    return Refusal(caller, "may not act as the node ", node,
                   ", which belongs to ", owner,
                   "; give another --name, or to replace that machine, use a "
                   "certificate from `segue certs --node ",
                   node, "`");
  };
  const auto require = [&](const std::string& holder) {
    return holder == caller.name ? absl::OkStatus()
                                 : refusal(absl::StrCat("'", holder, "'"));
  };
  if (const auto stored = holders_.find(node); stored != holders_.end()) {
    return require(stored->second);
  }
  // A catalog from release 0.2.0, or from before the cluster was secured, has
  // no holders. The node's last address then shows which machine it ran on.
  if (const std::vector<DiskId> disks = members_.DisksOf(node);
      !disks.empty()) {
    const DiskInfos all = members_.Disks(now);
    const bool same_host = std::ranges::any_of(disks, [&](DiskId disk) {
      return caller.NamesHostOf(InfoOf(all, disk).address);
    });
    if (!same_host) {
      return refusal("the machine at " + InfoOf(all, disks.back()).address);
    }
  }
  const auto lease = node_leases_.find(node);
  return lease == node_leases_.end() ? absl::OkStatus()
                                     : require(lease->second.holder);
}

absl::Status HeartbeatAuthorizer::Record(const v1::HeartbeatRequest& heartbeat,
                                         const security::Certificate& caller,
                                         absl::Time now) {
  const Lease lease{caller.name, now + kLeaseTime};
  node_leases_[heartbeat.name()] = lease;
  for (const v1::DiskReport& disk : heartbeat.disks()) {
    disk_leases_[disk.serial()] = lease;
  }
  const auto stored = holders_.find(heartbeat.name());
  if (heartbeat.disks().empty() ||
      (stored != holders_.end() && stored->second == caller.name)) {
    return absl::OkStatus();
  }
  RETURN_IF_ERROR(
      store_.Write({{kHolderKeyPrefix + heartbeat.name(), caller.name}}));
  holders_[heartbeat.name()] = caller.name;
  return absl::OkStatus();
}

}  // namespace segue
