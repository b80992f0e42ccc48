#include "common/rpc/access.h"

#include "absl/strings/strip.h"

namespace segue::rpc {
namespace {

using security::kCoordinator;
using security::kIngest;
using security::kNetwork;
using security::kOperator;
using security::kStorage;

struct Rule {
  absl::string_view method;
  Access access;
};

// docs/reference/security.md repeats this table.
constexpr Rule kRules[] = {
    {"Admin/Backup", {kOperator}},
    {"Admin/Drain", {kOperator}},
    {"Admin/Rebalance", {kOperator}},
    {"Admin/Recover", {kOperator}},
    {"Admin/ReplaceDisks", {kOperator}},
    {"Admin/Restore", {kOperator}},
    {"Admin/Revoke", {kOperator}},
    {"Admin/SetCopies", {kOperator}},
    {"Admin/StartScrub", {kOperator}},
    {"Coordinator/CheckTombstones", {kStorage}},
    {"Coordinator/GetClip", {kOperator | kNetwork | kIngest}},
    {"Coordinator/GetStatus", {kOperator | kNetwork | kIngest}},
    {"Coordinator/GetTable", {kOperator | kNetwork}},
    {"Coordinator/Heartbeat", {kStorage | kNetwork | kIngest}},
    {"Coordinator/ListClips", {kOperator | kNetwork | kIngest}},
    {"Coordinator/RemoveClip", {kOperator | kIngest}},
    {"Coordinator/Upload", {kOperator | kIngest}},
    {"ReadPipe/Pipe", {kNetwork}},
    {"Relay/Forward", {kNetwork}},
    {"Scheduler/Schedule", {kNetwork}},
    {"Storage/Drop", {kCoordinator}},
    {"Storage/ListHoldings", {kCoordinator}},
    {"Storage/Read", {kNetwork | kStorage}},
    {"Storage/Replicate", {kCoordinator}},
    {"Storage/Reserve", {kCoordinator}},
    {"Storage/Seal", {kCoordinator}},
    {"Storage/SetSlowdown", {kOperator}},
    {"Storage/Verify", {kCoordinator}},
    {"Storage/Write", {kOperator | kIngest}},
    {"Stories/GetStory", {kOperator | kNetwork | kIngest}},
    {"Stories/ListStories", {kOperator | kNetwork | kIngest}},
    {"Stories/RemoveStory", {kOperator | kIngest}},
    {"Stories/StoreStory", {kOperator | kIngest}},
    {"StoryStats/AddStoryCounts", {kNetwork}},
    {"StoryStats/GetStoryStats", {kOperator | kNetwork}},
    {"StoryStats/ResetStoryStats", {kOperator}},
    {"Viewer/Download", {.viewers = true}},
    {"Viewer/Watch", {.viewers = true}},
};

}  // namespace

std::optional<Access> AccessTo(absl::string_view path) {
  if (!absl::ConsumePrefix(&path, "/segue.v1.")) return std::nullopt;
  for (const Rule& rule : kRules) {
    if (rule.method == path) return rule.access;
  }
  return std::nullopt;
}

security::Roles ServerRoleFor(absl::string_view path) {
  if (!absl::ConsumePrefix(&path, "/segue.v1.")) return 0;
  const absl::string_view service = path.substr(0, path.find('/'));
  if (service == "Storage" || service == "ReadPipe") return kStorage;
  if (service == "Relay") return kNetwork | kIngest;
  return service == "Viewer" ? kNetwork : kCoordinator;
}

}  // namespace segue::rpc
