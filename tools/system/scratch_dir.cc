#include "tools/system/scratch_dir.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <system_error>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

namespace fs = std::filesystem;

constexpr absl::string_view kPrefix = "segue-scratch-";
// Made only once the folder is locked, so a folder that has it and is not
// locked has lost its owner.
constexpr char kMarker[] = ".segue-scratch";

int OpenFolder(const char* path) {
  return open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
}

void RemoveAbandoned(const std::string& parent) {
  std::error_code error;
  for (fs::directory_iterator it(parent, error), end; !error && it != end;
       it.increment(error)) {
    if (!absl::StartsWith(it->path().filename().string(), kPrefix)) continue;
    const File folder(OpenFolder(it->path().c_str()), "");
    struct stat info = {};
    if (fstat(folder.descriptor(), &info) == 0 && info.st_uid == geteuid() &&
        faccessat(folder.descriptor(), kMarker, F_OK, 0) == 0 &&
        folder.TryLock()) {
      std::error_code ignored;
      fs::remove_all(it->path(), ignored);
    }
  }
}

}  // namespace

absl::StatusOr<ScratchDir> ScratchDir::Create() {
  const char* chosen = std::getenv("TMPDIR");
  if (chosen != nullptr && *chosen != '\0') return Create(chosen);
  return Create(access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp");
}

absl::StatusOr<ScratchDir> ScratchDir::Create(const std::string& parent) {
  RemoveAbandoned(parent);
  const std::string context =
      absl::StrCat("cannot make a scratch folder in ", parent);
  std::string path = absl::StrCat(parent, "/", kPrefix, "XXXXXX");
  if (mkdtemp(path.data()) == nullptr) return ErrnoStatus(context);
  const int lock = OpenFolder(path.c_str());
  if (lock < 0) return ErrnoStatus(context);
  // Where locks do not work, nothing is marked and so nothing is taken for
  // abandoned.
  if (flock(lock, LOCK_EX) == 0) mkdirat(lock, kMarker, 0700);
  return ScratchDir(File(lock, std::move(path)));
}

ScratchDir::~ScratchDir() {
  if (folder_.descriptor() < 0) return;
  std::error_code ignored;
  fs::remove_all(path(), ignored);
}

}  // namespace segue
