#include "tools/cli/framework/output_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdio>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "tools/cli/framework/command.h"

namespace segue {

OutputFile::~OutputFile() {
  if (!temp_path_.empty()) unlink(temp_path_.c_str());
}

absl::Status OutputFile::Open(const std::string& path) {
  path_ = path;
  if (path == "-") {
    if (isatty(STDOUT_FILENO) != 0) {
      return UsageError("-o - writes binary data; pipe it into a program");
    }
    file_ = File(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0), "standard output");
    return absl::OkStatus();
  }
  struct stat info {};
  if (lstat(path.c_str(), &info) == 0 && !S_ISREG(info.st_mode)) {
    ASSIGN_OR_RETURN(file_, File::Open(path, O_WRONLY | O_CREAT | O_TRUNC));
    return absl::OkStatus();
  }
  const std::string temp_path = absl::StrCat(path, ".part", getpid());
  const int descriptor =
      open(temp_path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (descriptor < 0) return ErrnoStatus(absl::StrCat("cannot write ", path));
  file_ = File(descriptor, path);
  temp_path_ = temp_path;
  return absl::OkStatus();
}

absl::Status OutputFile::Append(const absl::Cord& bytes) {
  for (absl::string_view chunk : bytes.Chunks()) {
    RETURN_IF_ERROR(file_.Append(chunk));
  }
  return absl::OkStatus();
}

absl::Status OutputFile::Commit() {
  if (temp_path_.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(file_.Sync());
  if (std::rename(temp_path_.c_str(), path_.c_str()) != 0) {
    return ErrnoStatus(absl::StrCat("cannot write ", path_));
  }
  temp_path_.clear();
  return absl::OkStatus();
}

}  // namespace segue
