// A durable key-value store, kept in RocksDB or, by coordinator/ha, in etcd.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace rocksdb {
class Env;
}  // namespace rocksdb

namespace segue {

// Safe to use from several threads.
class RecordStore {
 public:
  struct Format {
    // What the store holds, such as "catalog".
    std::string name;
    int version = 0;
    // Also opens a store that Retire() has put out of use, in order to move it.
    bool even_if_retired = false;
  };
  // A value of nullopt deletes its key.
  using Changes =
      std::vector<std::pair<std::string, std::optional<std::string>>>;
  using Visitor = std::function<absl::Status(absl::string_view key,
                                             absl::string_view value)>;

  // Opens the RocksDB store in the folder, or creates it. One of another kind
  // or a newer version is refused untouched. A torn last write is discarded,
  // and any other damage is DataLoss. Tests pass an `env` that loses power.
  //
  // After an I/O error, as on a full file system, the store can still be read.
  // It refuses writes, and recovers by itself once the cause is gone.
  static absl::StatusOr<std::unique_ptr<RecordStore>> Open(
      const std::string& folder, const Format& format,
      rocksdb::Env* env = nullptr);
  // Makes a store that Open() finds damaged usable again, at the cost of the
  // writes that cannot be read and of those after them in the log.
  static absl::Status Repair(const std::string& folder, const Format& format);
  // Whether the folder holds a store that has not been retired.
  static bool IsInUse(const std::string& folder, Format format);
  virtual ~RecordStore() = default;

  // Applies the changes atomically. They are durable when it returns.
  virtual absl::Status Write(const Changes& changes) = 0;
  // An error, which says what to do, while the store refuses writes or is bound
  // to. Does not wait.
  virtual absl::Status CheckHealth() const { return absl::OkStatus(); }
  // NotFound if the key is absent.
  virtual absl::StatusOr<std::string> Get(absl::string_view key) const = 0;
  // Visits the keys that have the prefix, in order, until `visit` fails.
  absl::Status Scan(absl::string_view prefix, const Visitor& visit) const {
    return ScanFrom(prefix, prefix, visit);
  }
  // As Scan(), but starts at the key `first`, which must have the prefix.
  virtual absl::Status ScanFrom(absl::string_view prefix,
                                absl::string_view first,
                                const Visitor& visit) const = 0;

  // Keeps the records, but makes later attempts to open the store fail, saying
  // why. An empty reason puts it back in use.
  virtual absl::Status Retire(const std::string& reason) = 0;
  // The reason given to Retire(), as of opening; empty if the store was in use.
  virtual const std::string& retirement() const = 0;
};

// The line that says what a store holds: "segue catalog 1", which is followed
// by " retired: REASON" in a retired one.
std::string FormatLine(const RecordStore::Format& format,
                       const std::string& retirement);
// Checks a FormatLine() and returns its REASON, if any. Errors name `place`.
absl::StatusOr<std::string> CheckFormatLine(absl::string_view line,
                                            const RecordStore::Format& format,
                                            const std::string& place);

// A number as part of a key: fixed-width, so keys sort as the numbers do.
std::string KeyPart(uint64_t number);
// The number in a key that ends in a KeyPart().
uint64_t LastKeyPart(absl::string_view key);

// Parses a stored protocol message.
template <typename Record>
absl::StatusOr<Record> ParseRecord(absl::string_view bytes) {
  Record record;
  if (!record.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
    return absl::DataLossError("a stored " + record.GetTypeName() +
                               " is damaged");
  }
  return record;
}

}  // namespace segue
