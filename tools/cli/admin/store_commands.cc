// `segue repair-index` and `segue reclaim-etcd`, which put a store back in use.
// Neither needs a running coordinator.
#include <iostream>
#include <map>
#include <memory>
#include <string>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "coordinator/ha/etcd/space.h"
#include "storage_node/chunks/chunk_index.h"
#include "tools/cli/admin/commands.h"

namespace segue {
namespace {

class RepairIndexCommand final : public Command {
 public:
  Description Describe() override {
    return {"repair-index",
            "Keep what can be read of a stopped storage node's damaged index",
            {"segue repair-index --dir cluster/storage-0"},
            {{"--dir", &dir_, "The storage node's own folder", true}}};
  }

  absl::Status Run() override {
    RETURN_IF_ERROR(RepairChunkIndex(dir_));
    std::cout << "The index can be opened, but may have lost records. Start "
                 "the node, then run `segue scrub` to replace lost replicas "
                 "and `segue recover` to free those of removed clips.\n";
    return absl::OkStatus();
  }

 private:
  std::string dir_;
};

class ReclaimEtcdCommand final : public Command {
 public:
  Description Describe() override {
    Description description{
        "reclaim-etcd",
        "Make room in a full etcd: compact, defragment and clear its alarm",
        {"segue reclaim-etcd --etcd http://127.0.0.1:2379"},
        {{"--etcd", &given_["etcd"], "The URL of every member, with commas",
          true}}};
    for (const etcd::Flag& flag : etcd::Flags()) {
      const std::string name = flag.name;
      if (name == "etcd-ca" || name == "etcd-cert" || name == "etcd-key") {
        description.flags.push_back(
            {absl::StrCat("--", name), &given_[name], flag.help});
      }
    }
    return description;
  }

  absl::Status Run() override {
    const absl::StatusOr<etcd::Options> options = etcd::ParseOptions(given_);
    if (!options.ok()) return UsageError(options.status().message());
    if (!options->enabled()) return UsageError("--etcd is required");
    ASSIGN_OR_RETURN(const auto members, etcd::ReclaimSpace(*options));
    for (const etcd::ReclaimedMember& member : members) {
      std::cout << member.endpoint << " went from "
                << FormatBytes(member.bytes_before) << " to "
                << FormatBytes(member.bytes_after) << ".\n";
    }
    std::cout << "etcd takes writes.\n";
    return absl::OkStatus();
  }

 private:
  std::map<std::string, std::string> given_;
};

}  // namespace

std::unique_ptr<Command> MakeRepairIndexCommand() {
  return std::make_unique<RepairIndexCommand>();
}
std::unique_ptr<Command> MakeReclaimEtcdCommand() {
  return std::make_unique<ReclaimEtcdCommand>();
}

}  // namespace segue
