#include "tools/system/confinement.h"

#include <fcntl.h>
#include <grp.h>
#include <linux/capability.h>
#include <linux/landlock.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdint>
#include <cstdlib>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

namespace fs = std::filesystem;

// The user nobody, and the group nogroup.
constexpr uid_t kNobody = 65534;

constexpr uint64_t kReadFile =
    LANDLOCK_ACCESS_FS_EXECUTE | LANDLOCK_ACCESS_FS_READ_FILE;
constexpr uint64_t kRead = kReadFile | LANDLOCK_ACCESS_FS_READ_DIR;
// Every right of Landlock's first version.
constexpr uint64_t kFirstRights = (LANDLOCK_ACCESS_FS_MAKE_SYM << 1) - 1;
// Versions 2 and 3 added these, which older headers lack.
constexpr uint64_t kMoveBetweenFolders = uint64_t{1} << 13;
constexpr uint64_t kTruncate = uint64_t{1} << 14;

// Not all of /etc, which holds credentials.
constexpr const char* kSystemPaths[] = {"/usr",
                                        "/bin",
                                        "/lib",
                                        "/lib64",
                                        "/nix/store",
                                        "/proc",
                                        "/sys",
                                        "/dev/urandom",
                                        "/etc/ld.so.cache",
                                        "/etc/localtime",
                                        "/etc/hosts",
                                        "/etc/host.conf",
                                        "/etc/resolv.conf",
                                        "/etc/nsswitch.conf",
                                        "/etc/gai.conf",
                                        "/etc/services",
                                        "/etc/ssl/openssl.cnf"};

bool ClearCapabilities() {
  __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
  __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {};
  return syscall(SYS_capset, &header, none) == 0;
}

bool BecomeNobody() {
  int death_signal = 0;
  prctl(PR_GET_PDEATHSIG, &death_signal);
  const pid_t parent = getppid();
  if (setgroups(0, nullptr) != 0 || setgid(kNobody) != 0 ||
      setuid(kNobody) != 0) {
    return false;
  }
  // A change of user cancels the signal.
  prctl(PR_SET_PDEATHSIG, death_signal);
  if (death_signal != 0 && getppid() != parent) raise(death_signal);
  return true;
}

// Tries `change` in a child process, since it cannot be undone.
bool WouldKeepAccess(bool (*change)(), const std::string& folder,
                     const std::vector<std::string>& needed) {
  const pid_t child = fork();
  if (child == 0) {
    const auto readable = [](const std::string& path) {
      return open(path.c_str(), O_RDONLY) >= 0 || errno == ENOENT;
    };
    _exit(change() && open(folder.c_str(), O_PATH) >= 0 &&
                  std::ranges::all_of(needed, readable)
              ? 0
              : 1);
  }
  int status = 0;
  return child > 0 && TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) == child &&
         status == 0;
}

absl::Status ForbidNewPrivileges() {
  return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0
             ? absl::OkStatus()
             : ErrnoStatus("cannot forbid new privileges");
}

int64_t LandlockVersion() {
  return syscall(SYS_landlock_create_ruleset, nullptr, 0,
                 LANDLOCK_CREATE_RULESET_VERSION);
}

// Passes over a path that does not exist.
absl::Status Allow(const File& rules, const std::string& path,
                   uint64_t rights) {
  const File target(open(path.c_str(), O_PATH | O_CLOEXEC), path);
  struct stat info = {};
  if (fstat(target.descriptor(), &info) != 0) return absl::OkStatus();
  if (!S_ISDIR(info.st_mode)) rights &= ~LANDLOCK_ACCESS_FS_READ_DIR;
  const landlock_path_beneath_attr rule = {.allowed_access = rights,
                                           .parent_fd = target.descriptor()};
  return syscall(SYS_landlock_add_rule, rules.descriptor(),
                 LANDLOCK_RULE_PATH_BENEATH, &rule, 0) == 0
             ? absl::OkStatus()
             : ErrnoStatus("cannot allow access to " + path);
}

}  // namespace

absl::StatusOr<std::string> LeaveRoot(const std::string& own_folder,
                                      const std::vector<std::string>& needed) {
  RETURN_IF_ERROR(ForbidNewPrivileges());
  if (geteuid() != 0) return absl::StrCat("user ", geteuid());
  if (WouldKeepAccess(BecomeNobody, own_folder, needed) &&
      lchown(own_folder.c_str(), kNobody, kNobody) == 0) {
    if (!BecomeNobody()) return ErrnoStatus("cannot become the user nobody");
    return "nobody";
  }
  if (!WouldKeepAccess(ClearCapabilities, own_folder, needed)) return "root";
  RETURN_IF_ERROR(DropCapabilities());
  return "root without capabilities";
}

absl::Status DropCapabilities() {
  // Without this, root would regain its capabilities at the next exec.
  RETURN_IF_ERROR(ForbidNewPrivileges());
  if (!ClearCapabilities() || prctl(PR_SET_DUMPABLE, 0) != 0) {
    return ErrnoStatus("cannot drop capabilities");
  }
  return absl::OkStatus();
}

bool CanConfineFiles() { return LandlockVersion() >= 1; }

absl::Status ConfineFiles(const std::vector<std::string>& programs) {
  const int64_t version = LandlockVersion();
  if (version < 1) return absl::OkStatus();
  const uint64_t all = kFirstRights | (version >= 2 ? kMoveBetweenFolders : 0) |
                       (version >= 3 ? kTruncate : 0);
  const landlock_ruleset_attr handled = {.handled_access_fs = all};
  const File rules(static_cast<int>(syscall(SYS_landlock_create_ruleset,
                                            &handled, sizeof handled, 0)),
                   "");
  if (rules.descriptor() < 0) return ErrnoStatus("cannot use Landlock");
  RETURN_IF_ERROR(Allow(rules, ".", all & ~LANDLOCK_ACCESS_FS_EXECUTE));
  RETURN_IF_ERROR(
      Allow(rules, "/dev/null", kReadFile | LANDLOCK_ACCESS_FS_WRITE_FILE));
  for (const char* path : kSystemPaths) {
    RETURN_IF_ERROR(Allow(rules, path, kRead));
  }
  for (const std::string& program : programs) {
    std::error_code error;
    const fs::path real = fs::canonical(program, error);
    if (error) continue;
    RETURN_IF_ERROR(Allow(rules, real, kRead));
    RETURN_IF_ERROR(
        Allow(rules, real.parent_path().parent_path() / "lib", kRead));
  }
  RETURN_IF_ERROR(ForbidNewPrivileges());
  return syscall(SYS_landlock_restrict_self, rules.descriptor(), 0) == 0
             ? absl::OkStatus()
             : ErrnoStatus("cannot use Landlock");
}

std::string FindProgram(const std::string& name) {
  const char* path = std::getenv("PATH");
  for (const absl::string_view folder : absl::StrSplit(
           path == nullptr ? "/bin:/usr/bin" : path, ':', absl::SkipEmpty())) {
    std::string file = absl::StrCat(folder, "/", name);
    if (access(file.c_str(), X_OK) == 0) return file;
  }
  return "";
}

void TakeIdlePriority() {
  constexpr int kNicest = 19;
  setpriority(PRIO_PROCESS, 0, kNicest);
  const sched_param none = {};
  sched_setscheduler(0, SCHED_IDLE, &none);
  TakeIdleDiskPriority();
  // The kernel may share the processor among sessions first, so this needs a
  // session of its own. The leader of a process group cannot start one.
  setpgid(0, getpgid(getppid()));
  if (setsid() < 0) return;
  const absl::StatusOr<File> group =
      File::Open("/proc/self/autogroup", O_WRONLY);
  // The kernel takes only ten such changes a second, from all processes.
  for (int attempt = 0; group.ok() && attempt < 10; ++attempt) {
    if (group->Append(absl::StrCat(kNicest)).ok()) return;
    absl::SleepFor(absl::Milliseconds(100));
  }
}

void TakeIdleDiskPriority() {
  // See ioprio_set(2), which the C library does not declare.
  constexpr int kWhoThread = 1;
  constexpr int kIdleClass = 3 << 13;
  syscall(SYS_ioprio_set, kWhoThread, 0, kIdleClass);
}

}  // namespace segue
