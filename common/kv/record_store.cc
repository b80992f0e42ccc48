#include "common/kv/record_store.h"

#include <rocksdb/db.h>
#include <rocksdb/write_batch.h>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr char kRetired[] = " retired: ";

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

class RocksStore final : public RecordStore {
 public:
  RocksStore(std::string folder, Format format, std::string retirement,
             std::unique_ptr<rocksdb::DB> db)
      : folder_(std::move(folder)),
        format_(std::move(format)),
        retirement_(std::move(retirement)),
        db_(std::move(db)) {}

  absl::Status Write(const Changes& changes) override {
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

  absl::StatusOr<std::string> Get(absl::string_view key) const override {
    std::string value;
    RETURN_IF_ERROR(FromRocks(
        db_->Get(rocksdb::ReadOptions(), ToSlice(key), &value), folder_));
    return value;
  }

  absl::Status ScanFrom(absl::string_view prefix, absl::string_view first,
                        const Visitor& visit) const override {
    rocksdb::ReadOptions options;
    options.fill_cache = false;
    const std::unique_ptr<rocksdb::Iterator> at(db_->NewIterator(options));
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
  const std::string folder_;
  const Format format_;
  const std::string retirement_;
  const std::unique_ptr<rocksdb::DB> db_;
};

}  // namespace

std::string FormatLine(const RecordStore::Format& format,
                       const std::string& retirement) {
  return absl::StrCat("segue ", format.name, " ", format.version,
                      retirement.empty() ? "" : kRetired, retirement);
}

absl::StatusOr<std::string> CheckFormatLine(absl::string_view line,
                                            const RecordStore::Format& format,
                                            const std::string& place) {
  const std::pair<absl::string_view, absl::string_view> parts = absl::StrSplit(
      absl::StripAsciiWhitespace(line), absl::MaxSplits(kRetired, 1));
  auto [head, retirement] = parts;
  int version = 0;
  if (!absl::ConsumePrefix(&head, absl::StrCat("segue ", format.name, " ")) ||
      !absl::SimpleAtoi(head, &version)) {
    return absl::FailedPreconditionError(
        absl::StrCat(place, " does not hold a Segue ", format.name));
  }
  if (version > format.version) {
    return absl::FailedPreconditionError(absl::StrCat(
        place, " has format version ", version, ", but this Segue reads up to ",
        format.version, "; upgrade Segue"));
  }
  if (!retirement.empty() && !format.even_if_retired) {
    return absl::FailedPreconditionError(absl::StrCat(
        "the ", format.name, " in ", place, " is out of use: ", retirement));
  }
  return std::string(retirement);
}

absl::StatusOr<std::unique_ptr<RecordStore>> RecordStore::Open(
    const std::string& folder, const Format& format, rocksdb::Env* env) {
  ASSIGN_OR_RETURN(std::string retirement, CheckFormat(folder, format));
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
  const rocksdb::Status opened = rocksdb::DB::Open(options, folder, &db);
  if (opened.IsIOError() &&
      absl::StrContains(opened.ToString(), "While lock file")) {
    return absl::FailedPreconditionError(
        absl::StrCat(folder, " is in use by a running server"));
  }
  RETURN_IF_ERROR(FromRocks(opened, folder));
  return std::make_unique<RocksStore>(folder, format, std::move(retirement),
                                      std::unique_ptr<rocksdb::DB>(db));
}

bool RecordStore::IsInUse(const std::string& folder, Format format) {
  const absl::StatusOr<std::string> line = ReadFile(FormatFile(folder));
  format.even_if_retired = true;
  return line.ok() &&
         CheckFormatLine(*line, format, folder).value_or("").empty();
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
