#include "storage_node/service/disk_finder.h"

#include <algorithm>
#include <functional>
#include <future>

#include "absl/strings/str_cat.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "storage_node/io/disk_file.h"

namespace segue {
namespace {

bool HoldsOtherData(const std::string& path) {
  const auto file = DiskFile::Open(DataFileOf(path));
  return file.ok() && absl::IsAlreadyExists((*file)->CheckUnused());
}

}  // namespace

absl::StatusOr<std::unique_ptr<DiskFinder>> DiskFinder::Open(
    RecordStore& index, const std::vector<std::string>& paths,
    const DiskOptions& options) {
  std::unique_ptr<DiskFinder> finder(new DiskFinder(index, options));
  for (const std::string& name : paths) {
    absl::MutexLock lock(&finder->mutex_);
    finder->paths_.emplace_back().name = name;
  }
  RETURN_IF_ERROR(finder->LoadRecords());
  RETURN_IF_ERROR(finder->Search(/*starting=*/true));
  for (const size_t position : finder->UnopenedPaths()) {
    absl::ReaderMutexLock lock(&finder->mutex_);
    const Path& path = finder->paths_[position];
    if (path.held_for == 0) return path.failure;
  }
  finder->LogNewFailures();
  return finder;
}

absl::Status DiskFinder::LoadRecords() {
  std::vector<v1::IndexedDisk> records;
  std::map<std::string, uint32_t> latest_id_at;
  RETURN_IF_ERROR(index_.Scan(
      "disk/", [&](absl::string_view, absl::string_view value) -> absl::Status {
        ASSIGN_OR_RETURN(const auto disk, ParseRecord<v1::IndexedDisk>(value));
        records.push_back(disk);
        latest_id_at[disk.path()] =
            std::max(latest_id_at[disk.path()], disk.id());
        return absl::OkStatus();
      }));
  // Release 0.2.0 left the records of replaced disks unmarked. Of the disks
  // that had one path, the latest has the highest id.
  for (v1::IndexedDisk& record : records) {
    absl::MutexLock lock(&mutex_);
    records_[record.serial()] = record;
    if (record.has_id() && !record.has_expected()) {
      record.set_expected(record.id() == latest_id_at[record.path()]);
    }
  }
  absl::MutexLock writing(&writer_);
  return Store(records);
}

void DiskFinder::Retry() {
  if (const absl::Status searched = Search(/*starting=*/false);
      !searched.ok()) {
    LogWarning("cannot look for disks", {{"cause", searched.message()}});
  }
  LogNewFailures();
}

absl::Status DiskFinder::Search(bool starting) {
  RETURN_IF_ERROR(OpenPaths(UnopenedPaths(), Disk::OpenKnown));
  RETURN_IF_ERROR(HoldPaths());
  const std::vector<size_t> to_format = PathsToFormat(starting);
  RETURN_IF_ERROR(OpenPaths(to_format, Disk::Open));
  // The disks in whose place another has been formatted are expected no more.
  absl::MutexLock writing(&writer_);
  std::vector<v1::IndexedDisk> superseded;
  for (const size_t position : to_format) {
    absl::MutexLock lock(&mutex_);
    Path& path = paths_[position];
    if (path.disk == nullptr || path.held_for == 0) continue;
    const uint64_t serial = std::exchange(path.held_for, 0);
    if (IsOpen(serial)) continue;
    superseded.emplace_back(records_.at(serial)).set_expected(false);
  }
  return Store(superseded);
}

std::vector<size_t> DiskFinder::UnopenedPaths() const {
  absl::ReaderMutexLock lock(&mutex_);
  std::vector<size_t> positions;
  for (size_t position = 0; position < paths_.size(); ++position) {
    if (paths_[position].disk == nullptr) positions.push_back(position);
  }
  return positions;
}

std::vector<size_t> DiskFinder::PathsToFormat(bool starting) const {
  std::vector<size_t> positions;
  for (const size_t position : UnopenedPaths()) {
    absl::ReleasableMutexLock lock(&mutex_);
    const Path& path = paths_[position];
    const bool released =
        path.held_for == 0 || replaced_.contains(path.held_for);
    const bool unlabelled = absl::IsNotFound(path.failure);
    const std::string name = path.name;
    lock.Release();
    // --overwrite-disks may have been left in a configuration file, so it does
    // not release a path that is blank, as an unmounted drive's folder is.
    if (released || (starting && options_.overwrite && unlabelled &&
                     HoldsOtherData(name))) {
      positions.push_back(position);
    }
  }
  return positions;
}

absl::Status DiskFinder::OpenPaths(const std::vector<size_t>& positions,
                                   Opener open) {
  // All at once, since a new disk takes seconds to measure.
  std::map<size_t, std::future<absl::StatusOr<std::unique_ptr<Disk>>>> opening;
  for (const size_t position : positions) {
    absl::ReaderMutexLock lock(&mutex_);
    opening[position] = std::async(
        std::launch::async, [this, open, name = paths_[position].name] {
          return open(DataFileOf(name), index_, options_);
        });
  }
  // A disk that has not moved is installed first, and so wins over a copy of
  // it.
  std::vector<std::pair<size_t, std::unique_ptr<Disk>>> moved;
  for (auto& [position, result] : opening) {
    absl::StatusOr<std::unique_ptr<Disk>> disk = result.get();
    absl::ReleasableMutexLock lock(&mutex_);
    paths_[position].failure = disk.status();
    if (!disk.ok()) continue;
    const auto known = records_.find((*disk)->serial());
    if (known != records_.end() && known->second.path() != (*disk)->path()) {
      moved.emplace_back(position, *std::move(disk));
      continue;
    }
    lock.Release();
    RETURN_IF_ERROR(Install(position, *std::move(disk)));
  }
  for (auto& [position, disk] : moved) {
    RETURN_IF_ERROR(Install(position, std::move(disk)));
  }
  return absl::OkStatus();
}

absl::Status DiskFinder::Install(size_t position, std::unique_ptr<Disk> disk) {
  absl::MutexLock writing(&writer_);
  v1::IndexedDisk record;
  {
    absl::MutexLock lock(&mutex_);
    if (IsOpen(disk->serial())) {
      paths_[position].failure = absl::AlreadyExistsError(absl::StrCat(
          disk->path(), " has the same label as ",
          records_.at(disk->serial()).path(), "; it is a copy of that disk"));
      return absl::OkStatus();
    }
    record = records_[disk->serial()];
  }
  record.set_serial(disk->serial());
  record.set_path(disk->path());
  if (record.has_id()) record.set_expected(true);
  RETURN_IF_ERROR(Store({record}));
  LogInfo("disk opened", {{"path", disk->path()}});
  absl::MutexLock lock(&mutex_);
  // What the coordinator said of the disk was said in its absence.
  retired_.erase(record.serial());
  replaced_.erase(record.serial());
  paths_[position].disk = std::move(disk);
  return absl::OkStatus();
}

absl::Status DiskFinder::HoldPaths() {
  absl::MutexLock writing(&writer_);
  absl::ReleasableMutexLock lock(&mutex_);
  for (Path& path : paths_) path.held_for = 0;
  const auto is_free = [](const Path& path) {
    return path.disk == nullptr && path.held_for == 0;
  };
  // The disks whose own path is in use or is no longer given, and which it is.
  std::vector<std::pair<v1::IndexedDisk, bool>> displaced;
  for (const v1::IndexedDisk& record : AbsentDisks()) {
    const auto own = std::ranges::find_if(paths_, [&record](const Path& path) {
      return MayBeDataFileOf(record.path(), path.name);
    });
    if (own != paths_.end() && is_free(*own)) {
      own->held_for = record.serial();
    } else {
      displaced.emplace_back(record, own != paths_.end());
    }
  }
  std::vector<v1::IndexedDisk> changed;
  for (const auto& [record, path_taken] : displaced) {
    const auto other = std::ranges::find_if(paths_, is_free);
    if (retired_.contains(record.serial()) &&
        (!path_taken || other == paths_.end())) {
      changed.emplace_back(record).set_expected(false);
    } else if (other != paths_.end()) {
      other->held_for = record.serial();
      // The drives were renumbered, so this is where it will be expected.
      if (path_taken) changed.emplace_back(record).set_path(other->name);
    }
  }
  lock.Release();
  return Store(changed);
}

void DiskFinder::LogNewFailures() {
  std::set<std::string> failures;
  {
    absl::ReaderMutexLock lock(&mutex_);
    for (const v1::IndexedDisk& record : AbsentDisks()) {
      failures.insert(AbsenceReport(record).failure());
    }
    for (const Path& path : paths_) {
      if (path.disk == nullptr && path.held_for == 0) {
        failures.emplace(path.failure.message());
      }
    }
  }
  for (const std::string& failure : failures) {
    if (!logged_.contains(failure)) {
      LogWarning("disk failed", {{"cause", failure}});
    }
  }
  logged_ = std::move(failures);
}

absl::Status DiskFinder::Join(const v1::HeartbeatRequest& sent,
                              const v1::HeartbeatResponse& response,
                              RecordStore::Changes others) {
  if (sent.disks_size() != response.disk_ids_size()) {
    return absl::InternalError("the coordinator numbered the wrong disks");
  }
  absl::MutexLock writing(&writer_);
  std::vector<v1::IndexedDisk> numbered;
  {
    absl::MutexLock lock(&mutex_);
    retired_ = {response.retired_disks().begin(),
                response.retired_disks().end()};
    replaced_ = {response.replaced_disks().begin(),
                 response.replaced_disks().end()};
    for (int i = 0; i < sent.disks_size(); ++i) {
      v1::IndexedDisk& record =
          numbered.emplace_back(records_.at(sent.disks(i).serial()));
      if (!record.has_id()) record.set_expected(true);
      record.set_id(response.disk_ids(i));
    }
  }
  return Store(numbered, std::move(others));
}

// Writes those of the records that have changed.
absl::Status DiskFinder::Store(const std::vector<v1::IndexedDisk>& records,
                               RecordStore::Changes others) {
  for (const v1::IndexedDisk& record : records) {
    const std::string key = IndexedDiskKey(record.serial());
    std::string value = record.SerializeAsString();
    absl::ReaderMutexLock lock(&mutex_);
    const auto known = records_.find(record.serial());
    if (known == records_.end() || known->second.SerializeAsString() != value) {
      others.emplace_back(key, std::move(value));
    }
  }
  if (others.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(index_.Write(others));
  absl::MutexLock lock(&mutex_);
  for (const v1::IndexedDisk& record : records) {
    records_[record.serial()] = record;
  }
  return absl::OkStatus();
}

bool DiskFinder::IsOpen(uint64_t serial) const {
  return std::ranges::any_of(paths_, [serial](const Path& path) {
    return path.disk != nullptr && path.disk->serial() == serial;
  });
}

std::vector<v1::IndexedDisk> DiskFinder::AbsentDisks() const {
  std::vector<v1::IndexedDisk> absent;
  for (const auto& [serial, record] : records_) {
    if (record.expected() && !IsOpen(serial)) absent.push_back(record);
  }
  return absent;
}

v1::DiskReport DiskFinder::AbsenceReport(const v1::IndexedDisk& record) const {
  v1::DiskReport report;
  report.set_serial(record.serial());
  report.set_id(record.id());
  report.set_path(record.path());
  const auto held = std::ranges::find(paths_, record.serial(), &Path::held_for);
  std::string cause;
  if (held == paths_.end()) {
    cause = absl::StrCat("missing: no --disk has it, and it was last at ",
                         record.path(), "; give its path");
  } else if (absl::IsNotFound(held->failure)) {
    cause =
        absl::StrCat("missing: ", held->failure.message(), "; mount its drive");
  } else {
    cause = absl::StrCat(held->failure.message(), "; mend that");
  }
  report.set_failure(absl::StrCat(cause, ", or run `segue replace --disk ",
                                  record.id(), "` if the drive was replaced"));
  return report;
}

void DiskFinder::AddReports(v1::HeartbeatRequest& beat) const {
  absl::ReaderMutexLock lock(&mutex_);
  for (const Path& path : paths_) {
    if (path.disk == nullptr) continue;
    v1::DiskReport& report = *beat.add_disks() = path.disk->Report();
    const v1::IndexedDisk& record = records_.at(report.serial());
    if (record.has_id()) report.set_id(record.id());
  }
  for (const v1::IndexedDisk& record : AbsentDisks()) {
    *beat.add_disks() = AbsenceReport(record);
  }
}

Disk* DiskFinder::Find(uint32_t id) const {
  absl::ReaderMutexLock lock(&mutex_);
  for (const Path& path : paths_) {
    if (path.disk == nullptr) continue;
    const v1::IndexedDisk& record = records_.at(path.disk->serial());
    if (record.has_id() && record.id() == id) return path.disk.get();
  }
  return nullptr;
}

std::vector<Disk*> DiskFinder::OpenDisks() const {
  absl::ReaderMutexLock lock(&mutex_);
  std::vector<Disk*> disks;
  for (const Path& path : paths_) {
    if (path.disk != nullptr) disks.push_back(path.disk.get());
  }
  return disks;
}

}  // namespace segue
