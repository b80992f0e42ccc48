// The folder that holds uploaded files until they are stored, with a folder for
// each job. Its methods block, and are safe on any thread.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "common/runtime/file.h"

namespace segue::ingest {

// The uploaded file's name in its job's folder.
inline constexpr char kUploadFile[] = "uploaded-file";
// A subtitle file's name is this, and then a result of SubtitleName().
inline constexpr char kSubtitlePrefix[] = "subtitles.";

class Scratch {
 public:
  // Locks `dir` against other ingest processes, and empties the scratch folder
  // inside it.
  static absl::StatusOr<Scratch> Open(const std::string& dir);

  const std::string& path() const { return path_; }
  std::string FolderOf(const std::string& job) const {
    return path_ + "/" + job;
  }

  // Makes the job's folder, with an empty upload in it.
  absl::Status Add(const std::string& job) const;
  // Writes to the job's upload, and keeps only a few MiB of it in memory.
  // Errors name no path, and are ResourceExhausted if the disk is full.
  absl::Status Write(const std::string& job, int64_t offset,
                     const absl::Cord& bytes) const;
  // Adds or replaces a subtitle file. Errors are as for Write().
  absl::Status WriteSubtitles(const std::string& job, const std::string& name,
                              absl::string_view bytes) const;
  // Starts writing the job's files to disk, so that they do not pile up in
  // memory and then hold up other users of the disk all at once.
  void Flush(const std::string& job) const;
  void Remove(const std::string& job) const;

  // On the file system, for a user other than root.
  int64_t FreeBytes() const;
  // By the files of one job, or of all.
  int64_t UsedBytes(const std::string& job = "") const;

 private:
  Scratch(File lock, std::string path)
      : lock_(std::move(lock)), path_(std::move(path)) {}

  File lock_;
  std::string path_;
};

}  // namespace segue::ingest
