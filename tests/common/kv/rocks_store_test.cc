// A real RocksDB, with damaged files and with a file system that fails.
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <rocksdb/env.h>

#include <algorithm>
#include <atomic>
#include <filesystem>
#include <memory>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "common/kv/record_store.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

// While `failing`, every sync fails after its bytes have reached the file.
class FailingSyncs final : public rocksdb::EnvWrapper {
 public:
  FailingSyncs() : EnvWrapper(rocksdb::Env::Default()) {}

  rocksdb::Status NewWritableFile(const std::string& path,
                                  std::unique_ptr<rocksdb::WritableFile>* file,
                                  const rocksdb::EnvOptions& options) override {
    std::unique_ptr<rocksdb::WritableFile> real;
    rocksdb::Status status = target()->NewWritableFile(path, &real, options);
    if (status.ok()) *file = std::make_unique<Output>(*this, std::move(real));
    return status;
  }

  std::atomic<bool> failing = false;

 private:
  class Output final : public rocksdb::WritableFile {
   public:
    Output(FailingSyncs& env, std::unique_ptr<WritableFile> real)
        : env_(env), real_(std::move(real)) {}

    using WritableFile::Append;
    rocksdb::Status Append(const rocksdb::Slice& bytes) override {
      return real_->Append(bytes);
    }
    rocksdb::Status Sync() override {
      return env_.failing ? rocksdb::Status::IOError("bad sector")
                          : rocksdb::Status::OK();
    }
    rocksdb::Status Flush() override { return real_->Flush(); }
    rocksdb::Status Close() override { return real_->Close(); }
    uint64_t GetFileSize() override { return real_->GetFileSize(); }

   private:
    FailingSyncs& env_;
    const std::unique_ptr<WritableFile> real_;
  };
};

class RocksStoreTest : public testing::Test {
 protected:
  ~RocksStoreTest() override { Erase(); }

  void Erase() {
    store_ = nullptr;
    std::filesystem::remove_all(folder_);
  }

  absl::Status Reopen() {
    store_ = nullptr;
    ASSIGN_OR_RETURN(store_, RecordStore::Open(folder_, format_, &env_));
    return absl::OkStatus();
  }

  // The latest file whose name has this part.
  std::string FileNamed(const std::string& part) const {
    std::string latest;
    for (const auto& entry : std::filesystem::directory_iterator(folder_)) {
      if (absl::StrContains(entry.path().filename().string(), part)) {
        latest = std::max(latest, entry.path().string());
      }
    }
    return latest;
  }

  // Returns the size of the log after the write.
  size_t Put(const std::string& key, size_t bytes = 10) {
    EXPECT_EQ(store_->Write({{key, std::string(bytes, 'v')}}),
              absl::OkStatus());
    return std::filesystem::file_size(FileNamed(".log"));
  }

  void Damage(const std::string& part, size_t offset, size_t zeros = 0) {
    store_ = nullptr;
    std::string bytes = ReadFile(FileNamed(part)).value();
    bytes.at(offset) ^= 0x40;
    bytes.replace(offset, zeros, zeros, '\0');
    ASSERT_EQ(ReplaceFile(FileNamed(part), bytes), absl::OkStatus());
  }

  std::vector<std::string> Keys() const {
    std::vector<std::string> keys;
    EXPECT_EQ(store_->Scan("",
                           [&](absl::string_view key, absl::string_view) {
                             keys.emplace_back(key);
                             return absl::OkStatus();
                           }),
              absl::OkStatus());
    return keys;
  }

  bool BecomesWritable() const {
    return WaitUntil([this] { return store_->CheckHealth().ok(); },
                     absl::Minutes(1))
        .ok();
  }

  const std::string folder_ = testing::TempDir() + "rocks-store";
  const RecordStore::Format format_ = {"test", 1};
  FailingSyncs env_;
  std::unique_ptr<RecordStore> store_;
};

// The offsets hit a fragment's checksum, length, type and payload. The larger
// write has several fragments.
constexpr struct {
  size_t write_bytes;
  size_t offset;
  size_t zeros;
} kDamage[] = {{100, 0, 0},         {100, 4, 0},        {100, 5, 0},
               {100, 6, 0},         {100, 50, 0},       {100, 0, 100},
               {100'000, 50, 0},    {100'000, 0, 4096}, {100'000, 50'000, 0},
               {100'000, 99'999, 0}};

TEST_F(RocksStoreTest, DiscardsATornLastWriteAndNothingElse) {
  for (const auto& [write_bytes, offset, zeros] : kDamage) {
    SCOPED_TRACE(
        testing::PrintToString(std::tuple(write_bytes, offset, zeros)));
    Erase();
    ASSERT_EQ(Reopen(), absl::OkStatus());
    const size_t start = Put("a");
    Put("torn", write_bytes);
    Damage(".log", start + offset, zeros);
    ASSERT_EQ(Reopen(), absl::OkStatus());
    Put("b");
    ASSERT_EQ(Reopen(), absl::OkStatus());
    EXPECT_THAT(Keys(), ElementsAre("a", "b"));
  }
}

TEST_F(RocksStoreTest, LosesAnAcknowledgedWriteOnlyWhenToldToRepair) {
  for (const auto& [write_bytes, offset, zeros] : kDamage) {
    SCOPED_TRACE(
        testing::PrintToString(std::tuple(write_bytes, offset, zeros)));
    Erase();
    ASSERT_EQ(Reopen(), absl::OkStatus());
    const size_t start = Put("a");
    Put("damaged", write_bytes);
    Put("later");
    Damage(".log", start + offset, zeros);
    ASSERT_TRUE(absl::IsDataLoss(Reopen()));
    ASSERT_EQ(RecordStore::Repair(folder_, format_), absl::OkStatus());
    ASSERT_EQ(Reopen(), absl::OkStatus());
    EXPECT_THAT(Keys(), ElementsAre("a"));
  }
}

TEST_F(RocksStoreTest, RepairRebuildsADamagedListOfFiles) {
  ASSERT_EQ(Reopen(), absl::OkStatus());
  Put("in a table");
  ASSERT_EQ(Reopen(), absl::OkStatus());
  Put("in the log");
  EXPECT_THAT(std::string(RecordStore::Repair(folder_, format_).message()),
              HasSubstr("in use"));
  Damage("MANIFEST", 10);
  ASSERT_TRUE(absl::IsDataLoss(Reopen()));
  ASSERT_EQ(RecordStore::Repair(folder_, format_), absl::OkStatus());
  ASSERT_EQ(Reopen(), absl::OkStatus());
  EXPECT_THAT(Keys(), ElementsAre("in a table", "in the log"));
}

TEST_F(RocksStoreTest, ResumesAfterAnIoErrorWithoutTheWriteThatFailed) {
  ASSERT_EQ(Reopen(), absl::OkStatus());
  for (const char* key : {"a", "b"}) {
    Put(key);
    env_.failing = true;
    EXPECT_FALSE(store_->Write({{key, std::nullopt}, {"failed", ""}}).ok());
    EXPECT_THAT(std::string(store_->CheckHealth().message()),
                HasSubstr("bad sector"));
    EXPECT_TRUE(store_->Get(key).ok());
    env_.failing = false;
    ASSERT_TRUE(BecomesWritable());
  }
  EXPECT_THAT(Keys(), ElementsAre("a", "b"));
  Put("c");
  ASSERT_EQ(Reopen(), absl::OkStatus());
  EXPECT_THAT(Keys(), ElementsAre("a", "b", "c"));
}

TEST_F(RocksStoreTest, OpensForReadingWhileItCannotWrite) {
  ASSERT_EQ(Reopen(), absl::OkStatus());
  Put("a");
  env_.failing = true;
  ASSERT_EQ(Reopen(), absl::OkStatus());
  EXPECT_THAT(Keys(), ElementsAre("a"));
  EXPECT_FALSE(store_->Write({{"refused", ""}}).ok());
  EXPECT_THAT(
      std::string(RecordStore::Open(folder_, format_).status().message()),
      HasSubstr("in use"));
  env_.failing = false;
  ASSERT_TRUE(BecomesWritable());
  Put("b");
  EXPECT_THAT(Keys(), ElementsAre("a", "b"));
}

}  // namespace
}  // namespace segue
