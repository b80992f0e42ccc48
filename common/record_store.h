// Durable keys and values, in RocksDB.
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
class DB;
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
  };
  // A value of nullopt deletes its key.
  using Changes =
      std::vector<std::pair<std::string, std::optional<std::string>>>;
  using Visitor = std::function<absl::Status(absl::string_view key,
                                             absl::string_view value)>;

  // Creates the store if the folder has none. One of another kind or a newer
  // version is refused untouched. Tests pass an `env` that loses power.
  static absl::StatusOr<std::unique_ptr<RecordStore>> Open(
      const std::string& folder, const Format& format,
      rocksdb::Env* env = nullptr);
  ~RecordStore();

  // All or none, and on the disk when it returns.
  absl::Status Write(const Changes& changes);
  // NotFound if the key is absent.
  absl::StatusOr<std::string> Get(absl::string_view key) const;
  // In key order, until `visit` fails.
  absl::Status Scan(absl::string_view prefix, const Visitor& visit) const;

 private:
  RecordStore(std::string folder, std::unique_ptr<rocksdb::DB> db);

  const std::string folder_;
  const std::unique_ptr<rocksdb::DB> db_;
};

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
