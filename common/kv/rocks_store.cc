// The RecordStore in RocksDB, and its recovery from crashes and I/O errors.
#include <fcntl.h>
#include <rocksdb/db.h>
#include <rocksdb/env.h>
#include <rocksdb/wal_filter.h>
#include <rocksdb/write_batch.h>

#include <algorithm>
#include <array>
#include <cstdarg>
#include <cstdint>
#include <cstdio>
#include <limits>
#include <memory>
#include <thread>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/synchronization/mutex.h"
#include "absl/synchronization/notification.h"
#include "common/kv/little_endian.h"
#include "common/kv/record_store.h"
#include "common/kv/write_ahead_log.h"
#include "common/runtime/file.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr absl::Duration kProbePeriod = absl::Seconds(1);
constexpr absl::Duration kMaxReopenPause = absl::Seconds(30);
constexpr size_t kProbeBytes = 256 << 10;

rocksdb::Slice ToSlice(absl::string_view text) {
  return {text.data(), text.size()};
}

absl::Status InUse(const std::string& folder) {
  return absl::FailedPreconditionError(
      absl::StrCat(folder, " is in use by a running server"));
}

absl::Status FromRocks(const rocksdb::Status& status,
                       const std::string& folder) {
  if (status.ok()) return absl::OkStatus();
  const std::string message = status.ToString();
  if (absl::StrContains(message, "While lock file")) return InUse(folder);
  const absl::StatusCode code =
      status.IsNotFound()     ? absl::StatusCode::kNotFound
      : status.IsNoSpace()    ? absl::StatusCode::kResourceExhausted
      : status.IsCorruption() ? absl::StatusCode::kDataLoss
                              : absl::StatusCode::kInternal;
  return {code, absl::StrCat(folder, ": ", message)};
}

// The version stands in a file of its own, because merely opening a RocksDB
// database rewrites parts of it.
std::string FormatFile(const std::string& folder) { return folder + "/FORMAT"; }

// Checks or creates the FORMAT file, and returns any reason for retirement.
absl::StatusOr<std::string> CheckFormat(const std::string& folder,
                                        const RecordStore::Format& format) {
  const absl::StatusOr<std::string> found = ReadFile(FormatFile(folder));
  if (absl::IsNotFound(found.status())) {
    RETURN_IF_ERROR(MakeFolder(folder));
    RETURN_IF_ERROR(SyncFolderOf(folder));
    RETURN_IF_ERROR(
        ReplaceFile(FormatFile(folder), FormatLine(format, "") + "\n"));
    return "";
  }
  RETURN_IF_ERROR(found.status());
  return CheckFormatLine(*found, format, folder);
}

// RocksDB's own lock lapses while the database is closed after an I/O error.
absl::StatusOr<File> LockFolder(const std::string& folder) {
  ASSIGN_OR_RETURN(File lock, File::Open(folder, O_RDONLY));
  if (!lock.TryLock()) return InUse(folder);
  return lock;
}

// Sends RocksDB's errors to the server's log. Its own log file is not used,
// because Debian's build of RocksDB aborts when that file cannot be written.
class ErrorLogger final : public rocksdb::Logger {
 public:
  ErrorLogger() : Logger(rocksdb::InfoLogLevel::ERROR_LEVEL) {}

  using Logger::Logv;
  void Logv(const char* format, va_list arguments) override {
    std::array<char, 500> text = {};
    std::vsnprintf(text.data(), text.size(), format, arguments);
    LogWarning("RocksDB reports an error", {{"cause", text.data()}});
  }
  void LogHeader(const char* /*format*/, va_list /*arguments*/) override {}
};

// With `discard_from_damage`, the log is replayed up to its first damaged
// write. Otherwise a bad checksum in it is an error.
rocksdb::Options MakeOptions(rocksdb::Env* env, bool discard_from_damage) {
  rocksdb::Options options;
  options.create_if_missing = true;
  options.env = env;
  options.wal_recovery_mode =
      discard_from_damage
          ? rocksdb::WALRecoveryMode::kPointInTimeRecovery
          : rocksdb::WALRecoveryMode::kTolerateCorruptedTailRecords;
  options.write_buffer_size = 4 << 20;
  options.max_open_files = 128;
  options.info_log = std::make_shared<ErrorLogger>();
  options.stats_dump_period_sec = 0;
  options.allow_fallocate = false;
  return options;
}

// A write that failed may have reached the log all the same. Its caller has
// gone on as if it had not, so it is left out when the log is replayed.
class FailedWriteFilter final : public rocksdb::WalFilter {
 public:
  const char* Name() const override { return "FailedWriteFilter"; }

  WalProcessingOption LogRecord(const rocksdb::WriteBatch& batch,
                                rocksdb::WriteBatch* /*new_batch*/,
                                bool* /*batch_changed*/) const override {
    // A batch begins with its sequence number, in little-endian order.
    const uint64_t sequence =
        LittleEndian(absl::string_view(batch.Data()).substr(0, 8));
    return sequence > last_acknowledged
               ? WalProcessingOption::kIgnoreCurrentRecord
               : WalProcessingOption::kContinueProcessing;
  }

  uint64_t last_acknowledged = std::numeric_limits<uint64_t>::max();
};

// After most I/O errors RocksDB refuses writes until it is opened again. So a
// thread waits until the folder takes writes, and then reopens the database.
class RocksStore final : public RecordStore {
 public:
  RocksStore(std::string folder, Format format, std::string retirement,
             File lock, rocksdb::Env* env)
      : folder_(std::move(folder)),
        format_(std::move(format)),
        retirement_(std::move(retirement)),
        lock_(std::move(lock)),
        env_(env) {}

  ~RocksStore() override {
    closing_.Notify();
    if (recovery_.joinable()) recovery_.join();
  }

  absl::Status Start() {
    absl::MutexLock writing(&writer_);
    absl::Status opened = OpenDatabase(Mode::kReadWrite);
    // A server on a full file system can still serve what it has.
    if ((absl::IsResourceExhausted(opened) || absl::IsInternal(opened)) &&
        OpenDatabase(Mode::kReadOnly).ok()) {
      BeginRecovery(opened);
      return absl::OkStatus();
    }
    return opened;
  }

  absl::Status Write(const Changes& changes) override {
    rocksdb::WriteBatch batch;
    for (const auto& [key, value] : changes) {
      RETURN_IF_ERROR(FromRocks(
          value.has_value() ? batch.Put(key, *value) : batch.Delete(key),
          folder_));
    }
    rocksdb::WriteOptions options;
    options.sync = true;
    absl::MutexLock writing(&writer_);
    RETURN_IF_ERROR(CheckHealth());
    const absl::Status written =
        FromRocks(database()->Write(options, &batch), folder_);
    if (written.ok()) {
      filter_.last_acknowledged = database()->GetLatestSequenceNumber();
      return absl::OkStatus();
    }
    BeginRecovery(written);
    return CheckHealth();
  }

  absl::Status CheckHealth() const override {
    absl::ReaderMutexLock lock(&mutex_);
    return health_;
  }

  absl::StatusOr<std::string> Get(absl::string_view key) const override {
    std::string value;
    RETURN_IF_ERROR(
        FromRocks(database()->Get(rocksdb::ReadOptions(), ToSlice(key), &value),
                  folder_));
    return value;
  }

  absl::Status ScanFrom(absl::string_view prefix, absl::string_view first,
                        const Visitor& visit) const override {
    rocksdb::ReadOptions options;
    options.fill_cache = false;
    const std::shared_ptr<rocksdb::DB> db = database();
    const std::unique_ptr<rocksdb::Iterator> at(db->NewIterator(options));
    for (at->Seek(ToSlice(first));
         at->Valid() && at->key().starts_with(ToSlice(prefix)); at->Next()) {
      RETURN_IF_ERROR(visit({at->key().data(), at->key().size()},
                            {at->value().data(), at->value().size()}));
    }
    return FromRocks(at->status(), folder_);
  }

  absl::Status Retire(const std::string& reason) override {
    return ReplaceFile(FormatFile(folder_), FormatLine(format_, reason) + "\n");
  }

  const std::string& retirement() const override { return retirement_; }

 private:
  enum class Mode { kReadWrite, kReadOnly };

  std::shared_ptr<rocksdb::DB> database() const {
    absl::ReaderMutexLock lock(&mutex_);
    return database_;
  }

  // On success the old instance closes, once its readers have finished.
  absl::Status OpenDatabase(Mode mode) ABSL_EXCLUSIVE_LOCKS_REQUIRED(writer_) {
    ASSIGN_OR_RETURN(const bool torn, LogEndsInTornWrite(folder_));
    rocksdb::Options options = MakeOptions(env_, torn);
    options.wal_filter = &filter_;
    rocksdb::DB* opened = nullptr;
    if (mode == Mode::kReadOnly) {
      // It holds its files open, since the next instance may delete them.
      options.max_open_files = -1;
      options.create_if_missing = false;
      RETURN_IF_ERROR(FromRocks(
          rocksdb::DB::OpenForReadOnly(options, folder_, &opened), folder_));
    } else {
      RETURN_IF_ERROR(
          FromRocks(rocksdb::DB::Open(options, folder_, &opened), folder_));
      if (torn) LogWarning("discarded a torn write", {{"store", folder_}});
    }
    std::shared_ptr<rocksdb::DB> other(opened);
    filter_.last_acknowledged = other->GetLatestSequenceNumber();
    absl::MutexLock lock(&mutex_);
    database_.swap(other);
    return absl::OkStatus();
  }

  void SetFailure(const absl::Status& cause) {
    absl::MutexLock lock(&mutex_);
    health_ = absl::Status(
        cause.code(),
        absl::StrCat(
            "the ", format_.name, " cannot be written (", cause.message(),
            "); ",
            absl::IsDataLoss(cause)
                ? "restart the server, which then says how to repair it"
            : absl::IsResourceExhausted(cause)
                ? "free some space there, and writes resume by themselves"
                : "mend that file system, and writes resume by themselves"));
  }

  void BeginRecovery(const absl::Status& cause)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(writer_) {
    LogError("store cannot be written", {{"cause", cause.message()}});
    SetFailure(cause);
    // An earlier recovery has succeeded, and needs no more locks.
    if (recovery_.joinable()) recovery_.join();
    // Opening the database again would hide damage to its tables.
    if (absl::IsDataLoss(cause)) return;
    recovery_ = std::thread(&RocksStore::Recover, this);
  }

  void Recover() {
    for (absl::Duration pause = kProbePeriod;
         !closing_.WaitForNotificationWithTimeout(pause);) {
      if (!FolderTakesWrites()) continue;
      absl::MutexLock writing(&writer_);
      // A read-only instance serves reads while the failed one is replaced.
      absl::Status reopened = OpenDatabase(Mode::kReadOnly);
      if (reopened.ok()) reopened = OpenDatabase(Mode::kReadWrite);
      if (reopened.ok()) {
        LogInfo("store can be written again", {{"store", folder_}});
        absl::MutexLock lock(&mutex_);
        health_ = absl::OkStatus();
        return;
      }
      if (absl::IsDataLoss(reopened)) return SetFailure(reopened);
      LogWarning("cannot reopen the store", {{"cause", reopened.message()}});
      pause = std::min(2 * pause, kMaxReopenPause);
    }
  }

  // An attempt to open the database leaves files behind, and this does not.
  bool FolderTakesWrites() const {
    const std::string path = folder_ + "/PROBE";
    const rocksdb::Status written = rocksdb::WriteStringToFile(
        env_, std::string(kProbeBytes, 'x'), path, /*should_sync=*/true);
    env_->DeleteFile(path).PermitUncheckedError();
    return written.ok();
  }

  const std::string folder_;
  const Format format_;
  const std::string retirement_;
  const File lock_;
  rocksdb::Env* const env_;
  // Held across each write and each opening of the database.
  absl::Mutex writer_ ABSL_ACQUIRED_BEFORE(mutex_);
  FailedWriteFilter filter_ ABSL_GUARDED_BY(writer_);
  mutable absl::Mutex mutex_;
  std::shared_ptr<rocksdb::DB> database_ ABSL_GUARDED_BY(mutex_);
  absl::Status health_ ABSL_GUARDED_BY(mutex_);
  absl::Notification closing_;
  std::thread recovery_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<RecordStore>> RecordStore::Open(
    const std::string& folder, const Format& format, rocksdb::Env* env) {
  ASSIGN_OR_RETURN(std::string retirement, CheckFormat(folder, format));
  ASSIGN_OR_RETURN(File lock, LockFolder(folder));
  auto store = std::make_unique<RocksStore>(
      folder, format, std::move(retirement), std::move(lock),
      env != nullptr ? env : rocksdb::Env::Default());
  RETURN_IF_ERROR(store->Start());
  return store;
}

absl::Status RecordStore::Repair(const std::string& folder,
                                 const Format& format) {
  ASSIGN_OR_RETURN(const std::string line, ReadFile(FormatFile(folder)));
  RETURN_IF_ERROR(CheckFormatLine(line, format, folder).status());
  ASSIGN_OR_RETURN(const File lock, LockFolder(folder));
  rocksdb::Options options = MakeOptions(rocksdb::Env::Default(), true);
  options.create_if_missing = false;
  const auto open_and_verify = [&] {
    rocksdb::DB* opened = nullptr;
    const rocksdb::Status status = rocksdb::DB::Open(options, folder, &opened);
    const std::unique_ptr<rocksdb::DB> db(opened);
    return FromRocks(status.ok() ? db->VerifyChecksum() : status, folder);
  };
  // Cutting the log short leaves a state that the store once had. RepairDB()
  // may leave gaps, so it is only for damage to the other files.
  if (absl::Status cut = open_and_verify(); !absl::IsDataLoss(cut)) return cut;
  RETURN_IF_ERROR(FromRocks(rocksdb::RepairDB(folder, options), folder));
  return open_and_verify();
}

bool RecordStore::IsInUse(const std::string& folder, Format format) {
  const absl::StatusOr<std::string> line = ReadFile(FormatFile(folder));
  format.even_if_retired = true;
  return line.ok() &&
         CheckFormatLine(*line, format, folder).value_or("").empty();
}

}  // namespace segue
