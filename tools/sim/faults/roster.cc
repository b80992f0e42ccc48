#include "tools/sim/faults/roster.h"

namespace segue::faults {
namespace {

constexpr Nanos kHeartbeat = 250 * kMilli;
constexpr Nanos kDownAfter = 6 * kHeartbeat;

}  // namespace

Roster::Roster(World& world, const Storage& storage, Books& books,
               absl::Duration read_time)
    : world_(world), storage_(storage), books_(books), read_time_(read_time) {
  Hear();
  life_.Every(kHeartbeat, [this] { Hear(); });
}

void Roster::Hear() {
  books_.disks().resize(storage_.disks().size());
  for (const Storage::Disk& disk : storage_.disks()) {
    const uint32_t id = disk.id.value();
    if (id == infos_.size()) {
      reports_.push_back({.heard = world_.now()});
      infos_.push_back({.id = disk.id,
                        .node = disk.node,
                        .last_up = world_.time(),
                        .read_time = read_time_});
    }
    const bool heard = storage_.IsUp(disk.node);
    if (heard) {
      Books::Disk& record = books_.disks()[id];
      disk.wiped ? record.retired = true : record.known = true;
      reports_[id].heard = world_.now();
      reports_[id].slow = storage_.SeemsSlow(disk.id);
      infos_[id].capacity_bytes = Storage::kDiskBytes;
      infos_[id].free_bytes = storage_.FreeBytes(disk.id);
    }
    Judge(disk.id);
    if (heard && infos_[id].condition == Condition::kUp) {
      infos_[id].last_up = world_.time();
    }
  }
}

void Roster::Judge(DiskId disk) {
  const Books::Disk& record = books_.disks()[disk.value()];
  const Report& report = reports_[disk.value()];
  DiskInfo& info = infos_[disk.value()];
  info.address = record.known ? "node" : "";
  info.draining = record.draining;
  info.unaccounted = record.unaccounted;
  info.condition = !record.known || record.retired ? Condition::kRemoved
                   : world_.now() - report.heard > kDownAfter ? Condition::kDown
                   : report.slow                              ? Condition::kSlow
                   : report.failing ? Condition::kFailing
                                    : Condition::kUp;
}

void Roster::SetFailing(DiskId disk, bool failing) {
  reports_[disk.value()].failing = failing;
  Judge(disk);
}

void Roster::Drain(DiskId disk) {
  books_.disks()[disk.value()].draining = true;
  Judge(disk);
}

void Roster::SetUnaccounted(DiskId disk, bool unaccounted) {
  books_.disks()[disk.value()].unaccounted = unaccounted;
  Judge(disk);
}

void Roster::Retire(DiskId disk) {
  world_.Log("drained");
  books_.disks()[disk.value()].retired = true;
  Judge(disk);
}

}  // namespace segue::faults
