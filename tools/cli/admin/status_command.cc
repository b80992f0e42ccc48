#include <algorithm>
#include <iostream>
#include <nlohmann/json.hpp>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/model/node_role.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "tools/cli/admin/commands.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/cluster/connection.h"

namespace segue {
namespace {

using Json = nlohmann::ordered_json;
using Status = v1::GetStatusResponse;

double Millis(int64_t micros) { return static_cast<double>(micros) / 1000; }

bool ServesViewers(const Status::Node& node) {
  return node.report().role() == v1::HeartbeatRequest::ROLE_NETWORK;
}

// A limit of 0 is no limit.
template <typename Number>
Json LimitOrNull(Number limit) {
  return limit > 0 ? Json(limit) : Json();
}

Json ToJson(const Status::Node& node) {
  const v1::HeartbeatRequest& report = node.report();
  Json json = {{"name", report.name()},
               {"role", RoleName(report)},
               {"address", report.address()},
               {"up", node.up()},
               {"processor_bytes_per_second",
                LimitOrNull(report.capacity().processor_bytes_per_second())},
               {"network_bytes_per_second",
                LimitOrNull(report.capacity().network_bytes_per_second())}};
  if (!ServesViewers(node)) {
    json["store_trouble"] = report.store_trouble();
    return json;
  }
  const v1::ViewerReport& viewers = report.viewers();
  json.update(
      {{"http", report.http()},
       {"streams", viewers.streams()},
       {"max_viewers", viewers.max_viewers()},
       {"waiting_viewers", viewers.waiting()},
       {"reserved_bytes_per_second", viewers.reserved_bytes_per_second()},
       {"buffer_bytes", viewers.buffer_bytes()},
       {"max_buffer_bytes", LimitOrNull(viewers.max_buffer_bytes())},
       {"jumps", viewers.jumps()},
       {"stalls", viewers.stalls()},
       {"refusals", viewers.refusals()},
       {"urgent_p99_ms", Millis(viewers.urgent_p99_us())}});
  return json;
}

Json ToJson(const Status::Disk& disk) {
  const v1::DiskReport& report = disk.report();
  return {{"id", disk.id()},
          {"node", disk.node()},
          {"path", report.path()},
          {"state", disk.state()},
          {"failure", report.failure()},
          {"draining", disk.draining()},
          {"capacity_bytes", report.capacity_bytes()},
          {"used_bytes", report.capacity_bytes() - report.free_bytes()},
          {"blocks", disk.blocks()},
          {"busy", disk.busy()},
          {"read_ms", Millis(report.read_time_us())},
          {"calibrated_read_ms",
           report.calibrated_read_time_us() > 0
               ? Json(Millis(report.calibrated_read_time_us()))
               : Json()},
          {"unaccounted", disk.unaccounted()},
          {"reads", report.reads()},
          {"errors", report.errors()}};
}

Json ToJson(const Status& status) {
  const Status::Repair& repair = status.repair();
  Json json = {
      {"healthy", status.healthy()},
      {"leader", status.leader()},
      {"standbys", Json::array()},
      {"epoch", status.epoch()},
      {"store", status.store()},
      {"store_trouble", status.store_trouble()},
      {"policy", status.policy()},
      {"disk_model", status.disk_model()},
      {"block_bytes", status.block_bytes()},
      {"stripe_bytes", status.stripe_bytes()},
      {"clips", status.clips()},
      {"streams", status.streams()},
      {"room_for_streams", status.room_for_streams()},
      {"room_limit", status.room_limit()},
      {"room_on_disks", status.room_on_disks()},
      {"room_on_storage_nodes", status.has_room_on_storage_nodes()
                                    ? Json(status.room_on_storage_nodes())
                                    : Json()},
      {"room_on_network_nodes", status.has_room_on_network_nodes()
                                    ? Json(status.room_on_network_nodes())
                                    : Json()},
      {"under_replicated_blocks", status.under_replicated_blocks()},
      {"damaged_clips", std::vector<std::string>(status.damaged_clips().begin(),
                                                 status.damaged_clips().end())},
      {"needs_recovery", status.needs_recovery()},
      {"repair",
       {{"pending_blocks", repair.pending_blocks()},
        {"blocked_blocks", repair.blocked_blocks()},
        {"copied_blocks", repair.copied_blocks()},
        {"unsurveyed_clips", repair.unsurveyed_clips()},
        {"pending_drops", repair.pending_drops()},
        {"rebalancing", repair.rebalancing()},
        {"scrubbing_disks", repair.scrubbing_disks()},
        {"scrubbed_chunks", repair.scrubbed_chunks()},
        {"bad_chunks_found", repair.bad_chunks_found()},
        {"trouble", repair.trouble()}}},
      {"nodes", Json::array()},
      {"ingest", Json::array()},
      {"disks", Json::array()}};
  for (const v1::CoordinatorInfo& standby : status.standbys()) {
    json["standbys"].push_back(
        {{"name", standby.name()}, {"address", standby.address()}});
  }
  for (const Status::Node& node : status.nodes()) {
    if (IsIngest(node.report())) {
      json["ingest"].push_back({{"name", node.report().name()},
                                {"address", node.report().address()},
                                {"up", node.up()}});
    } else {
      json["nodes"].push_back(ToJson(node));
    }
  }
  for (const auto& disk : status.disks()) json["disks"].push_back(ToJson(disk));
  return json;
}

void PrintSummary(const Status& status, double rate) {
  std::cout << absl::StrFormat(
      "%s. Leader %s, policy %s, %d clips.\n"
      "%d viewers; room for %d more at %s (limit: %s).\n",
      status.healthy() ? "Healthy" : "DEGRADED", status.leader(),
      status.policy(), status.clips(), status.streams(),
      status.room_for_streams(), FormatRate(rate), status.room_limit());
  if (status.room_for_streams() < status.room_on_disks() &&
      status.policy() != "fifo") {
    std::cout << "The disks have room for " << status.room_on_disks() << ".\n";
  }
  for (const Status::Node& node : status.nodes()) {
    const int64_t waiting = node.report().viewers().waiting();
    if (!node.up() || waiting == 0) continue;
    std::cout << waiting << " new viewers wait for their turn on "
              << node.report().name() << ".\n";
  }
  for (const Status::Node& node : status.nodes()) {
    if (node.up() || !IsIngest(node.report())) continue;
    std::cout << node.report().name()
              << " is down, and takes no uploads over HTTP.\n";
  }
  if (status.store() == "etcd") {
    std::vector<std::string> names;
    for (const auto& standby : status.standbys())
      names.push_back(standby.name());
    std::cout << "The catalog is in etcd, at epoch " << status.epoch()
              << ". Standing by: "
              << (names.empty() ? "none" : absl::StrJoin(names, ", ")) << ".\n";
  }
  if (!status.store_trouble().empty()) {
    std::cout << status.leader() << ": " << status.store_trouble() << ".\n";
  }
  for (const Status::Node& node : status.nodes()) {
    if (!node.up() || node.report().store_trouble().empty()) continue;
    std::cout << node.report().name() << ": " << node.report().store_trouble()
              << ".\n";
  }
  const Status::Repair& repair = status.repair();
  if (status.needs_recovery()) {
    std::cout << "The catalog is lost; `segue recover` rebuilds it.\n";
  } else if (const auto unaccounted = std::count_if(
                 status.disks().begin(), status.disks().end(),
                 [](const Status::Disk& disk) { return disk.unaccounted(); })) {
    std::cout << unaccounted
              << " disks may hold clips that the catalog lacks; run `segue "
                 "recover` when all are up.\n";
  }
  for (const Status::Node& node : status.nodes()) {
    if (node.waiting_disks() == 0) continue;
    std::cout << "The new disks of " << node.report().name()
              << " join once the catalog is rebuilt.\n";
  }
  if (status.under_replicated_blocks() > 0 || repair.pending_blocks() > 0) {
    std::cout << absl::StrFormat(
        "%d blocks lack a copy. Repair has %d copies to make and has made "
        "%d.\n",
        status.under_replicated_blocks(), repair.pending_blocks(),
        repair.copied_blocks());
  }
  if (!repair.trouble().empty()) {
    std::cout << "Repair is held up: " << repair.trouble() << "\n";
  }
  if (repair.scrubbing_disks() > 0) {
    std::cout << "Scrubbing " << repair.scrubbing_disks() << " disks.\n";
  }
  if (!status.damaged_clips().empty()) {
    std::cout << "Damaged, with blocks that no working disk holds: "
              << absl::StrJoin(status.damaged_clips(), ", ") << "\n";
  }
}

void PrintTables(const Status& status) {
  static constexpr char kNode[] = "%-14s %-5s %-22s %s\n";
  std::cout << "\n"
            << absl::StrFormat(kNode, "NODE", "STATE", "ADDRESS", "VIEWERS");
  for (const Status::Node& node : status.nodes()) {
    const v1::ViewerReport& viewers = node.report().viewers();
    std::cout << absl::StrFormat(
        kNode, node.report().name(), node.up() ? "up" : "DOWN",
        node.report().address(),
        ServesViewers(node)
            ? absl::StrFormat("%d at %s, jump p99 %.0f ms, %d stalls",
                              viewers.streams(), node.report().http(),
                              Millis(viewers.urgent_p99_us()), viewers.stalls())
            : "-");
  }
  static constexpr char kDisk[] = "%4s  %-12s %-9s %5s %9s %9s %9s  %s\n";
  std::cout << "\n"
            << absl::StrFormat(kDisk, "DISK", "NODE", "STATE", "BUSY", "READ",
                               "USED", "FREE", "PATH");
  for (const Status::Disk& disk : status.disks()) {
    const v1::DiskReport& report = disk.report();
    std::cout << absl::StrFormat(
        kDisk, absl::StrCat(disk.id()), disk.node(),
        disk.draining() && disk.state() == "up" ? "draining" : disk.state(),
        absl::StrFormat("%.0f%%", 100 * disk.busy()),
        FormatTime(absl::Microseconds(report.read_time_us())),
        FormatBytes(report.capacity_bytes() - report.free_bytes()),
        FormatBytes(report.free_bytes()),
        report.failure().empty() ? report.path() : report.failure());
  }
}

class StatusCommand final : public ClusterCommand {
  Description DescribeOwn() override {
    return {"status",
            "Show the cluster's health, load and room",
            {"segue status --dir cluster",
             "segue status --dir cluster --rate 8Mbps"},
            {{"--rate", &rate_, "The bit rate to count further viewers at"},
             {"--json", &json_, "Report as JSON"}}};
  }

  absl::Status RunOn(Connection& cluster) override {
    ASSIGN_OR_RETURN(const double rate,
                     ForFlag("--rate", ParseBytesPerSecond(rate_)));
    v1::GetStatusRequest request;
    request.set_bytes_per_second(rate);
    ASSIGN_OR_RETURN(const Status status, cluster.Call<Status>(request));
    if (json_) {
      std::cout << ToJson(status).dump(2) << "\n";
    } else {
      PrintSummary(status, rate);
      PrintTables(status);
    }
    return absl::OkStatus();
  }

  std::string rate_ = "200KiB/s";
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeStatusCommand() {
  return std::make_unique<StatusCommand>();
}

}  // namespace segue
