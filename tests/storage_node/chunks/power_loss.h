// A disk and a file system that lose what was not synced when the power fails.
#pragma once

#include <rocksdb/env.h>

#include <filesystem>
#include <map>
#include <mutex>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include "storage_node/io/device.h"

namespace segue {

// Fails every write and sync after a set number.
class Power {
 public:
  void FailAfter(int operations) { left_ = operations; }
  bool Spend() { return left_-- > 0; }

 private:
  std::atomic<int> left_ = 1 << 30;
};

class VolatileDevice final : public Device {
 public:
  VolatileDevice(Power& power, size_t bytes)
      : power_(power), platter_(bytes, '\0'), cached_(platter_) {}

  absl::Status Read(int64_t offset, absl::Span<char> into) override {
    cached_.copy(into.data(), into.size(), offset);
    return absl::OkStatus();
  }
  absl::Status Write(int64_t offset, absl::string_view bytes) override {
    if (!power_.Spend()) return absl::UnavailableError("no power");
    cached_.replace(offset, bytes.size(), bytes.data(), bytes.size());
    return absl::OkStatus();
  }
  absl::Status Sync() override {
    if (!power_.Spend()) return absl::UnavailableError("no power");
    platter_ = cached_;
    return absl::OkStatus();
  }

  // Any unsynced sector may or may not have reached the platter.
  void LosePower(std::mt19937& random) {
    for (size_t at = 0; at < platter_.size(); at += 4096) {
      if (random() % 2 == 0) platter_.replace(at, 4096, cached_, at, 4096);
    }
    cached_ = platter_;
  }
  void Flip(int64_t offset) { cached_[offset] ^= 1; }

 private:
  Power& power_;
  std::string platter_;
  std::string cached_;
};

class VolatileEnv final : public rocksdb::EnvWrapper {
 public:
  explicit VolatileEnv(Power& power)
      : EnvWrapper(rocksdb::Env::Default()), power_(power) {}

  rocksdb::Status NewWritableFile(const std::string& path,
                                  std::unique_ptr<rocksdb::WritableFile>* file,
                                  const rocksdb::EnvOptions& options) override {
    std::unique_ptr<rocksdb::WritableFile> real;
    rocksdb::Status status = target()->NewWritableFile(path, &real, options);
    if (status.ok())
      *file = std::make_unique<File>(*this, path, std::move(real));
    return status;
  }

  // Once the database is closed: cuts every file back to somewhere in what it
  // had not synced.
  void LosePower(std::mt19937& random) {
    for (const auto& [path, synced] : std::exchange(synced_, {})) {
      if (!std::filesystem::exists(path)) continue;
      const uint64_t unsynced = std::filesystem::file_size(path) - synced;
      std::filesystem::resize_file(
          path, synced + (random() % 2 == 0 ? 0 : random() % (unsynced + 1)));
    }
  }

 private:
  class File final : public rocksdb::WritableFile {
   public:
    File(VolatileEnv& env, std::string path, std::unique_ptr<WritableFile> real)
        : env_(env), path_(std::move(path)), real_(std::move(real)) {
      NoteSynced();
    }

    using WritableFile::Append;
    rocksdb::Status Append(const rocksdb::Slice& bytes) override {
      if (!env_.power_.Spend()) return rocksdb::Status::IOError("no power");
      size_ += bytes.size();
      return real_->Append(bytes);
    }
    rocksdb::Status Sync() override {
      if (!env_.power_.Spend()) return rocksdb::Status::IOError("no power");
      NoteSynced();
      return rocksdb::Status::OK();
    }
    rocksdb::Status Flush() override { return real_->Flush(); }
    rocksdb::Status Close() override { return real_->Close(); }
    uint64_t GetFileSize() override { return size_; }

   private:
    void NoteSynced() {
      const std::lock_guard lock(env_.mutex_);
      env_.synced_[path_] = size_;
    }

    VolatileEnv& env_;
    const std::string path_;
    const std::unique_ptr<WritableFile> real_;
    uint64_t size_ = 0;
  };

  Power& power_;
  std::mutex mutex_;
  std::map<std::string, uint64_t> synced_;
};

}  // namespace segue
