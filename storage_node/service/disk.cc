#include "storage_node/service/disk.h"

#include <unistd.h>

#include <cstring>

#include "absl/strings/str_cat.h"
#include "common/model/layout.h"
#include "common/model/proto_conversions.h"
#include "common/runtime/crc32c.h"
#include "common/runtime/event_loop.h"
#include "common/runtime/log.h"
#include "common/runtime/random.h"
#include "common/runtime/status.h"
#include "storage_node/calibration/stored_calibration.h"
#include "storage_node/io/buffer_pool.h"
#include "storage_node/service/read_job.h"

namespace segue {
namespace {

// Null if the disk needs no ring or cannot have one.
std::unique_ptr<ReadRing> RingFor(const DiskFile& file, const std::string& path,
                                  const DiskModel& model) {
  if (model.delays || model.queue_depth == 1) return nullptr;
  absl::StatusOr<std::unique_ptr<ReadRing>> ring =
      file.OpenRing(model.queue_depth);
  if (!ring.ok()) {
    LogInfo("disk reads with threads", {{"path", path},
                                        {"queue_depth", model.queue_depth},
                                        {"cause", ring.status().message()}});
    return nullptr;
  }
  LogInfo("disk reads with io_uring",
          {{"path", path}, {"queue_depth", model.queue_depth}});
  return *std::move(ring);
}

double ValidArmPosition(float position) {
  return position >= 0 && position <= 1 ? position : 0;
}

// Adds the path to a failure. Logs it, unless cancelled or out of resources.
absl::Status LogFailure(absl::string_view event, const std::string& path,
                        const absl::Status& status) {
  if (!status.ok() && !absl::IsCancelled(status) &&
      !absl::IsResourceExhausted(status)) {
    LogWarning(event, {{"path", path}, {"cause", status.message()}});
  }
  return Annotate(status, path);
}

// The record comes first: a crash then leaves a blank disk, which is formatted
// again, and never a label that no index knows.
absl::StatusOr<v1::DiskLabel> Format(DiskFile& file, const std::string& path,
                                     RecordStore& index,
                                     const DiskOptions& options) {
  v1::DiskLabel label;
  label.set_serial(RandomId());
  // A modelled disk is for trying things out, so it takes space only as needed.
  ASSIGN_OR_RETURN(const int64_t capacity,
                   file.EnsureSize(options.size_bytes, !options.model.delays));
  label.set_capacity_bytes(capacity);
  v1::IndexedDisk record;
  record.set_serial(label.serial());
  record.set_path(path);
  RETURN_IF_ERROR(index.Write(
      {{IndexedDiskKey(label.serial()), record.SerializeAsString()}}));
  RETURN_IF_ERROR(file.WriteLabel(label));
  return label;
}

// NotFound unless the file has a label that the index knows.
absl::StatusOr<v1::DiskLabel> ReadKnownLabel(DiskFile& file,
                                             const std::string& path,
                                             const RecordStore& index) {
  ASSIGN_OR_RETURN(const std::optional<v1::DiskLabel> label, file.ReadLabel());
  if (!label.has_value()) {
    return absl::NotFoundError(absl::StrCat(path, " has no label"));
  }
  const absl::Status known =
      index.Get(IndexedDiskKey(label->serial())).status();
  if (absl::IsNotFound(known)) {
    return absl::NotFoundError(
        absl::StrCat(path, " is a disk of another Segue cluster or node"));
  }
  RETURN_IF_ERROR(known);
  return *label;
}

absl::StatusOr<v1::DiskLabel> ReadLabelOrFormat(DiskFile& file,
                                                const std::string& path,
                                                RecordStore& index,
                                                const DiskOptions& options) {
  absl::StatusOr<v1::DiskLabel> label = ReadKnownLabel(file, path, index);
  if (!absl::IsNotFound(label.status())) return label;
  if (!options.overwrite) RETURN_IF_ERROR(file.CheckUnused());
  return Format(file, path, index, options);
}

}  // namespace

std::string IndexedDiskKey(uint64_t serial) {
  return absl::StrCat("disk/", KeyPart(serial));
}

absl::StatusOr<std::unique_ptr<Disk>> Disk::Open(const std::string& path,
                                                 RecordStore& index,
                                                 const DiskOptions& options) {
  absl::StatusOr<std::unique_ptr<DiskFile>> file = DiskFile::Open(path);
  const bool create = absl::IsNotFound(file.status());
  if (create) file = DiskFile::Create(path);
  RETURN_IF_ERROR(file.status());
  absl::StatusOr<v1::DiskLabel> label =
      ReadLabelOrFormat(**file, path, index, options);
  if (!label.ok() && create) unlink(path.c_str());
  RETURN_IF_ERROR(label.status());
  return Load(path, *std::move(file), *label, index, options);
}

absl::StatusOr<std::unique_ptr<Disk>> Disk::OpenKnown(
    const std::string& path, RecordStore& index, const DiskOptions& options) {
  ASSIGN_OR_RETURN(std::unique_ptr<DiskFile> file, DiskFile::Open(path));
  ASSIGN_OR_RETURN(const v1::DiskLabel label,
                   ReadKnownLabel(*file, path, index));
  return Load(path, std::move(file), label, index, options);
}

absl::StatusOr<std::unique_ptr<Disk>> Disk::Load(const std::string& path,
                                                 std::unique_ptr<DiskFile> file,
                                                 const v1::DiskLabel& label,
                                                 RecordStore& index,
                                                 const DiskOptions& options) {
  ASSIGN_OR_RETURN(std::unique_ptr<ChunkStore> chunks,
                   ChunkStore::Open(index, label.serial(), *file,
                                    kFirstDataByte, label.capacity_bytes()));
  DiskOptions measured = options;
  if (options.model.delays) {
    file->UsePageCache();
  } else {
    const bool empty =
        chunks->free_bytes() == label.capacity_bytes() - kFirstDataByte;
    ASSIGN_OR_RETURN(measured.model,
                     MeasuredModel(index, path, *file, label, empty,
                                   options.block_bytes, options.model));
  }
  if (measured.model.PageBytes() == kShortPageBytes) chunks->UseShortPages();
  return std::unique_ptr<Disk>(
      new Disk(path, std::move(file), label, std::move(chunks), measured));
}

Disk::Disk(std::string path, std::unique_ptr<DiskFile> file,
           v1::DiskLabel label, std::unique_ptr<ChunkStore> chunks,
           const DiskOptions& options)
    : path_(std::move(path)),
      calibrated_read_time_(
          !options.model.delays && options.model.name == kMeasuredModel
              ? options.model.MeanReadTime(options.block_bytes)
              : absl::ZeroDuration()),
      block_bytes_(options.block_bytes),
      file_(std::move(file)),
      label_(std::move(label)),
      chunks_(std::move(chunks)),
      worker_(options.model, options.block_bytes,
              RingFor(*file_, path_, options.model)) {}

std::shared_ptr<DiskJob> Disk::Read(
    const v1::ReadRequest& request,
    std::function<void(absl::StatusOr<absl::Cord>)> done,
    std::function<void(absl::Cord)> on_part) {
  absl::StatusOr<v1::ChunkRecord> chunk = chunks_->Find(
      ClipId(request.address().clip()), request.address().chunk());
  const int64_t offset = request.offset();
  const int64_t length = request.length();
  if (chunk.ok() && (offset < 0 || length <= 0 || length > kMaxReadBytes ||
                     length > chunk->length() - offset)) {
    chunk = absl::OutOfRangeError("the read does not lie within its chunk");
  }
  if (!chunk.ok()) {
    done(chunk.status());
    return nullptr;
  }
  const auto job =
      std::make_shared<ReadJob>(*file_, *std::move(chunk), request);
  job->urgency = FromProto(request.urgency());
  const absl::Time arrival = MonotonicNow();
  job->deadline = arrival + absl::Microseconds(request.deadline_us());
  job->arm_position = ValidArmPosition(request.arm_position());
  if (on_part) {
    job->send_part = [&read = *job, on_part = std::move(on_part)] {
      on_part(read.TakePart());
    };
  }
  job->done = [this, &read = *job, length, arrival,
               done = std::move(done)](const absl::Status& status) {
    if (!status.ok()) return done(LogFailure("read failed", path_, status));
    CountRead(read.urgency, length, arrival);
    done(read.TakePart());
  };
  worker_.Submit(job);
  return job;
}

std::shared_ptr<DiskJob> Disk::Write(const v1::WriteRequest& request,
                                     const absl::Cord& data,
                                     std::function<void(absl::Status)> done) {
  const int64_t chunk = request.address().chunk();
  const auto length = static_cast<int64_t>(data.size());
  auto reservation = chunks_->PrepareWrite(ClipId(request.address().clip()),
                                           chunk, request.offset(), length);
  if (reservation.ok() && Crc32c(data) != request.crc32c()) {
    reservation = absl::DataLossError("the bytes were damaged on their way");
  }
  if (!reservation.ok()) {
    done(reservation.status());
    return nullptr;
  }
  const int64_t padded = RoundUp(length, kSectorBytes);
  std::shared_ptr<char> buffer = TakeBuffer(padded);
  char* out = buffer.get();
  for (absl::string_view piece : data.Chunks()) {
    out = std::copy(piece.begin(), piece.end(), out);
  }
  std::memset(out, 0, padded - length);

  auto job = std::make_shared<DiskJob>();
  job->bytes = length;
  job->writes = true;
  job->arm_position = ValidArmPosition(request.arm_position());
  job->transfer = [this, chunk, buffer, reservation = *std::move(reservation),
                   offset = request.offset()](int64_t from, int64_t to) {
    return chunks_->Write(*reservation, chunk, (offset + from) / kPageBytes,
                          RoundUp(offset + to, kPageBytes) / kPageBytes,
                          buffer.get() + from);
  };
  job->done = [this, done = std::move(done)](const absl::Status& status) {
    done(LogFailure("write failed", path_, status));
  };
  worker_.Submit(job);
  return job;
}

void Disk::ProbeIfSlow() {
  const DiskWorker::Stats stats = worker_.stats();
  if (!stats.slow || !stats.idle) return;
  auto job = std::make_shared<DiskJob>();
  job->bytes = std::min(block_bytes_, label_.capacity_bytes());
  job->transfer = [this](int64_t from, int64_t to) {
    return file_->Read(
        from, {TakeBuffer(to - from).get(), static_cast<size_t>(to - from)});
  };
  job->done = [](const absl::Status&) {};
  worker_.Submit(std::move(job));
}

absl::Status Disk::RepairLabel() {
  const auto found = file_->ReadLabel();
  if (found.ok() && found->has_value()) return absl::OkStatus();
  return file_->WriteLabel(label_);
}

void Disk::CountRead(Urgency urgency, int64_t bytes, absl::Time arrival) {
  const absl::Duration took = MonotonicNow() - arrival;
  absl::MutexLock lock(&counts_mutex_);
  counts_.latency[static_cast<size_t>(urgency)].Observe(took);
  counts_.bytes += bytes;
}

ReadCounts Disk::read_counts() const {
  absl::MutexLock lock(&counts_mutex_);
  return counts_;
}

v1::DiskReport Disk::Report() const {
  const DiskWorker::Stats stats = worker_.stats();
  v1::DiskReport report;
  report.set_serial(label_.serial());
  report.set_path(path_);
  report.set_capacity_bytes(label_.capacity_bytes() - kFirstDataByte);
  report.set_free_bytes(chunks_->free_bytes());
  report.set_read_time_us(ToMicros(stats.read_time));
  report.set_seek_share(stats.seek_share);
  report.set_calibrated_read_time_us(ToMicros(calibrated_read_time_));
  report.set_busy_us(ToMicros(stats.busy));
  report.set_reads(stats.reads);
  report.set_errors(stats.errors);
  report.set_slow(stats.slow);
  return report;
}

}  // namespace segue
