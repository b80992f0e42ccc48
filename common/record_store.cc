#include "common/record_store.h"

#include <rocksdb/db.h>
#include <rocksdb/write_batch.h>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "common/file.h"
#include "common/status.h"

namespace segue {
namespace {

rocksdb::Slice ToSlice(absl::string_view text) {
  return {text.data(), text.size()};
}

absl::Status FromRocks(const rocksdb::Status& status,
                       const std::string& folder) {
  if (status.ok()) return absl::OkStatus();
  const absl::StatusCode code =
      status.IsNotFound()     ? absl::StatusCode::kNotFound
      : status.IsNoSpace()    ? absl::StatusCode::kResourceExhausted
      : status.IsCorruption() ? absl::StatusCode::kDataLoss
                              : absl::StatusCode::kInternal;
  return {code, absl::StrCat(folder, ": ", status.ToString())};
}

// The version stands in a file of its own, because merely opening a RocksDB
// database rewrites parts of it.
absl::Status CheckFormat(const std::string& folder,
                         const RecordStore::Format& format) {
  const std::string path = absl::StrCat(folder, "/FORMAT");
  const std::string prefix = absl::StrCat("segue ", format.name, " ");
  const absl::StatusOr<std::string> found = ReadFile(path);
  if (absl::IsNotFound(found.status())) {
    RETURN_IF_ERROR(MakeFolder(folder));
    RETURN_IF_ERROR(SyncFolderOf(folder));
    return ReplaceFile(path, absl::StrCat(prefix, format.version, "\n"));
  }
  RETURN_IF_ERROR(found.status());
  absl::string_view text = *found;
  int version = 0;
  if (!absl::ConsumePrefix(&text, prefix) ||
      !absl::SimpleAtoi(text, &version)) {
    return absl::FailedPreconditionError(
        absl::StrCat(folder, " does not hold a Segue ", format.name));
  }
  if (version > format.version) {
    return absl::FailedPreconditionError(absl::StrCat(
        folder, " has format version ", version,
        ", but this Segue reads up to ", format.version, "; upgrade Segue"));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::unique_ptr<RecordStore>> RecordStore::Open(
    const std::string& folder, const Format& format, rocksdb::Env* env) {
  RETURN_IF_ERROR(CheckFormat(folder, format));
  rocksdb::Options options;
  options.create_if_missing = true;
  if (env != nullptr) options.env = env;
  // The default stops silently at the first damaged record, losing the rest.
  // This mode forgives only the torn tail that a crash leaves.
  options.wal_recovery_mode =
      rocksdb::WALRecoveryMode::kTolerateCorruptedTailRecords;
  options.write_buffer_size = 4 << 20;
  options.max_open_files = 128;
  options.keep_log_file_num = 2;
  options.stats_dump_period_sec = 0;
  options.allow_fallocate = false;
  rocksdb::DB* db = nullptr;
  RETURN_IF_ERROR(FromRocks(rocksdb::DB::Open(options, folder, &db), folder));
  return std::unique_ptr<RecordStore>(
      new RecordStore(folder, std::unique_ptr<rocksdb::DB>(db)));
}

RecordStore::RecordStore(std::string folder, std::unique_ptr<rocksdb::DB> db)
    : folder_(std::move(folder)), db_(std::move(db)) {}

RecordStore::~RecordStore() = default;

absl::Status RecordStore::Write(const Changes& changes) {
  rocksdb::WriteBatch batch;
  for (const auto& [key, value] : changes) {
    RETURN_IF_ERROR(FromRocks(
        value.has_value() ? batch.Put(key, *value) : batch.Delete(key),
        folder_));
  }
  rocksdb::WriteOptions options;
  options.sync = true;
  return FromRocks(db_->Write(options, &batch), folder_);
}

absl::StatusOr<std::string> RecordStore::Get(absl::string_view key) const {
  std::string value;
  RETURN_IF_ERROR(FromRocks(
      db_->Get(rocksdb::ReadOptions(), ToSlice(key), &value), folder_));
  return value;
}

absl::Status RecordStore::Scan(absl::string_view prefix,
                               const Visitor& visit) const {
  rocksdb::ReadOptions options;
  options.fill_cache = false;
  const std::unique_ptr<rocksdb::Iterator> at(db_->NewIterator(options));
  for (at->Seek(ToSlice(prefix));
       at->Valid() && at->key().starts_with(ToSlice(prefix)); at->Next()) {
    RETURN_IF_ERROR(visit({at->key().data(), at->key().size()},
                          {at->value().data(), at->value().size()}));
  }
  return FromRocks(at->status(), folder_);
}

uint64_t LastKeyPart(absl::string_view key) {
  constexpr size_t kDigits = 16;
  uint64_t number = 0;
  SEGUE_CHECK(key.size() > kDigits &&
              absl::SimpleHexAtoi(key.substr(key.size() - kDigits - 1, kDigits),
                                  &number));
  return number;
}

std::string KeyPart(uint64_t number) {
  return absl::StrCat(absl::Hex(number, absl::kZeroPad16), "/");
}

}  // namespace segue
