#include "tools/bench/compare/disk_file_system.h"

#define FUSE_USE_VERSION 34
#include <fcntl.h>
#include <fuse3/fuse_lowlevel.h>
#include <poll.h>
#include <sched.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <map>
#include <thread>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/synchronization/mutex.h"
#include "common/runtime/event_loop.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"

namespace segue::compare {
namespace {

// What statfs reports. Memory is the real limit.
constexpr uint64_t kNominalBytes = uint64_t{64} << 30;
constexpr uint64_t kSectorBytes = 4096;
// The kernel's own limit of 12 would make one queue of all asynchronous reads.
constexpr unsigned kMaxBackgroundReads = 4096;

// Captures stderr while mounting. The helper that libfuse starts inherits it,
// outlives this process, and would complain once the folder has been removed.
absl::Status MountQuietly(fuse_session* session, const std::string& path) {
  const File captured(memfd_create("stderr", MFD_CLOEXEC), "");
  const File errors(fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0), "");
  dup2(captured.descriptor(), STDERR_FILENO);
  const bool mounted = fuse_session_mount(session, path.c_str()) == 0;
  dup2(errors.descriptor(), STDERR_FILENO);
  if (mounted) return absl::OkStatus();
  std::string why(captured.Size().value_or(0), '\0');
  RETURN_IF_ERROR(captured.ReadAt(0, absl::MakeSpan(why)));
  return absl::UnavailableError(absl::StrCat(
      "cannot mount ", path, ", which takes /dev/fuse and the package fuse3: ",
      why.substr(0, why.find('\n'))));
}

// A read-only mapping of a file, from which a reply takes a single copy.
class Mapping {
 public:
  // Returns the file's first `bytes`, or null with errno set.
  const char* Cover(const File& file, size_t bytes) {
    if (start_ != nullptr && start_.get_deleter().bytes >= bytes) {
      return start_.get();
    }
    void* const start =
        mmap(nullptr, bytes, PROT_READ, MAP_SHARED, file.descriptor(), 0);
    if (start == MAP_FAILED) return nullptr;
    start_ = {static_cast<char*>(start), Unmap{bytes}};
    return start_.get();
  }

 private:
  struct Unmap {
    void operator()(char* start) const { munmap(start, bytes); }
    size_t bytes;
  };

  std::unique_ptr<char, Unmap> start_;
};

// One thread takes every request. It answers a read when the disk is done with
// it, so no thread sleeps for a read and any number can wait.
class FuseServer final : public DiskFileSystem {
 public:
  FuseServer(const std::string& path, int disks, const DiskTiming& timing)
      : DiskFileSystem(path, disks), timelines_(disks, DiskTimeline(timing)) {
    nodes_.resize(FolderOf(disks));
    for (int disk = 0; disk < disks; ++disk) {
      nodes_[FUSE_ROOT_ID].entries[FolderName(disk)] = FolderOf(disk);
      nodes_[FolderOf(disk)].disk = disk;
    }
  }

  ~FuseServer() override {
    if (thread_.joinable()) {
      eventfd_write(stop_.descriptor(), 1);
      thread_.join();
      for (const auto& [when, read] : reads_) fuse_reply_err(read.request, EIO);
      fuse_session_unmount(session_);
    }
    if (session_ != nullptr) fuse_session_destroy(session_);
  }

  absl::Status Start() {
    static constexpr fuse_lowlevel_ops kOperations = {
        .init =
            [](void*, fuse_conn_info* connection) {
              connection->max_background = kMaxBackgroundReads;
              connection->want &= ~FUSE_CAP_ATOMIC_O_TRUNC;
            },
        .lookup = Call<&FuseServer::Lookup>,
        .forget = Call<&FuseServer::Forget>,
        .getattr = Call<&FuseServer::GetAttributes>,
        .setattr = Call<&FuseServer::SetAttributes>,
        .unlink = Call<&FuseServer::Unlink>,
        .open = Call<&FuseServer::Open>,
        .read = Call<&FuseServer::Read>,
        .write = Call<&FuseServer::Write>,
        .readdir = Call<&FuseServer::List>,
        .statfs = Call<&FuseServer::Describe>,
        .create = Call<&FuseServer::Create>,
        .lseek = Call<&FuseServer::Seek>};
    fuse_args arguments{};
    fuse_opt_add_arg(&arguments, "compare");
    // Unmounts even if this process is killed.
    fuse_opt_add_arg(&arguments, "-oauto_unmount,fsname=segue-arms");
    session_ =
        fuse_session_new(&arguments, &kOperations, sizeof(kOperations), this);
    fuse_opt_free_args(&arguments);
    if (session_ == nullptr) return absl::InternalError("cannot start FUSE");
    RETURN_IF_ERROR(MountQuietly(session_, path()));
    fcntl(fuse_session_fd(session_), F_SETFL, O_NONBLOCK);
    thread_ = std::thread([this] { Serve(); });
    return absl::OkStatus();
  }

  absl::StatusOr<int64_t> Append(int disk, const std::string& name,
                                 absl::string_view bytes) override {
    absl::MutexLock lock(&mutex_);
    const File& file = nodes_[FindOrAdd(FolderOf(disk), name)].file;
    ASSIGN_OR_RETURN(const int64_t end, file.Size());
    RETURN_IF_ERROR(file.WriteAt(end, bytes));
    return end;
  }

  Stats stats() const override {
    absl::MutexLock lock(&mutex_);
    return stats_;
  }

 private:
  // The root, a disk's folder or a file.
  struct Node {
    int disk = -1;
    std::map<std::string, fuse_ino_t> entries;
    File file;
    Mapping mapping;
    bool unlinked = false;
    // The kernel's references.
    uint64_t lookups = 0;
  };
  struct PendingRead {
    fuse_req_t request = nullptr;
    fuse_ino_t node = 0;
    off_t offset = 0;
    size_t bytes = 0;
    DiskTimeline::Service service;
    // After a look-ahead, the bytes may be ready before they are asked for.
    absl::Time due;
  };

  static fuse_ino_t FolderOf(int disk) { return FUSE_ROOT_ID + 1 + disk; }

  template <auto Method, typename... Arguments>
  static void Call(fuse_req_t request, Arguments... arguments) {
    (static_cast<FuseServer*>(fuse_req_userdata(request))->*Method)(
        request, arguments...);
  }

  void Serve() {
    // A disk does not wait for a CPU. If real-time priority is refused, the
    // delay shows in Stats::late.
    const sched_param priority{.sched_priority = 1};
    sched_setscheduler(0, SCHED_FIFO, &priority);
    prctl(PR_SET_TIMERSLACK, 1);
    fuse_buf buffer{};
    while (fuse_session_exited(session_) == 0) {
      const absl::Duration rest = reads_.empty()
                                      ? absl::Hours(1)
                                      : reads_.begin()->first - MonotonicNow();
      const timespec timeout =
          absl::ToTimespec(std::max(rest, absl::ZeroDuration()));
      pollfd ready[] = {{fuse_session_fd(session_), POLLIN, 0},
                        {stop_.descriptor(), POLLIN, 0}};
      ppoll(ready, std::size(ready), &timeout, nullptr);
      if (ready[1].revents != 0) break;
      absl::MutexLock lock(&mutex_);
      if (ready[0].revents != 0 &&
          fuse_session_receive_buf(session_, &buffer) > 0) {
        fuse_session_process_buf(session_, &buffer);
      }
      while (!reads_.empty() && reads_.begin()->first <= MonotonicNow()) {
        Answer(reads_.extract(reads_.begin()).mapped());
      }
    }
    std::free(buffer.mem);
  }

  void Read(fuse_req_t request, fuse_ino_t node, size_t bytes, off_t offset,
            fuse_file_info*) {
    const int64_t present = std::min<int64_t>(
        static_cast<int64_t>(bytes), Attributes(node).st_size - offset);
    if (present <= 0) return void(fuse_reply_buf(request, nullptr, 0));
    const absl::Time now = MonotonicNow();
    const DiskTimeline::Service service =
        timelines_[nodes_[node].disk].Read(node, offset, present, now);
    const absl::Time due = std::max(now, service.ends);
    reads_.emplace(due,
                   PendingRead{request, node, offset, bytes, service, due});
  }

  void Answer(const PendingRead& read) {
    ++stats_.reads;
    stats_.seeks += read.service.seeks ? 1 : 0;
    stats_.busy += read.service.ends - read.service.begins;
    const absl::Duration late = MonotonicNow() - read.due;
    stats_.late += late;
    timelines_[nodes_[read.node].disk].SetLateness(late);
    // The file may have been truncated since the read arrived.
    const off_t size = Attributes(read.node).st_size;
    if (size <= read.offset) {
      return void(fuse_reply_buf(read.request, nullptr, 0));
    }
    Node& node = nodes_[read.node];
    const char* const start = node.mapping.Cover(node.file, size);
    start == nullptr
        ? fuse_reply_err(read.request, errno)
        : fuse_reply_buf(read.request, start + read.offset,
                         std::min<size_t>(read.bytes, size - read.offset));
  }

  void Write(fuse_req_t request, fuse_ino_t node, const char* bytes,
             size_t length, off_t offset, fuse_file_info*) {
    const ssize_t count =
        pwrite(nodes_[node].file.descriptor(), bytes, length, offset);
    count < 0 ? fuse_reply_err(request, errno)
              : fuse_reply_write(request, count);
  }

  void Seek(fuse_req_t request, fuse_ino_t node, off_t offset, int whence,
            fuse_file_info*) {
    const off_t found = lseek(nodes_[node].file.descriptor(), offset, whence);
    found < 0 ? fuse_reply_err(request, errno)
              : fuse_reply_lseek(request, found);
  }

  void Open(fuse_req_t request, fuse_ino_t, fuse_file_info* info) {
    info->direct_io = 1;
    fuse_reply_open(request, info);
  }

  void Create(fuse_req_t request, fuse_ino_t folder, const char* name, mode_t,
              fuse_file_info* info) {
    if (folder == FUSE_ROOT_ID) return void(fuse_reply_err(request, EPERM));
    const fuse_entry_param entry = Refer(FindOrAdd(folder, name));
    info->direct_io = 1;
    fuse_reply_create(request, &entry, info);
  }

  void Lookup(fuse_req_t request, fuse_ino_t folder, const char* name) {
    const auto found = nodes_[folder].entries.find(name);
    if (found == nodes_[folder].entries.end()) {
      return void(fuse_reply_err(request, ENOENT));
    }
    const fuse_entry_param entry = Refer(found->second);
    fuse_reply_entry(request, &entry);
  }

  void Unlink(fuse_req_t request, fuse_ino_t folder, const char* name) {
    const auto entry = nodes_[folder].entries.extract(name);
    if (!entry.empty()) nodes_[entry.mapped()].unlinked = true;
    fuse_reply_err(request, entry.empty() ? ENOENT : 0);
  }

  void Forget(fuse_req_t request, fuse_ino_t number, uint64_t lookups) {
    Node& node = nodes_[number];
    node.lookups -= lookups;
    if (node.unlinked && node.lookups == 0) {
      node.file = File();
      node.mapping = Mapping();
    }
    fuse_reply_none(request);
  }

  void GetAttributes(fuse_req_t request, fuse_ino_t node, fuse_file_info*) {
    const struct stat attributes = Attributes(node);
    fuse_reply_attr(request, &attributes, 0);
  }

  // Only the size can change.
  void SetAttributes(fuse_req_t request, fuse_ino_t node, struct stat* wanted,
                     int which, fuse_file_info* info) {
    if ((which & FUSE_SET_ATTR_SIZE) != 0 &&
        ftruncate(nodes_[node].file.descriptor(), wanted->st_size) != 0) {
      return void(fuse_reply_err(request, errno));
    }
    GetAttributes(request, node, info);
  }

  void List(fuse_req_t request, fuse_ino_t folder, size_t room, off_t skipped,
            fuse_file_info*) {
    std::vector<char> listing(room);
    size_t used = 0;
    off_t position = 0;
    for (const auto& [name, node] : nodes_[folder].entries) {
      if (++position <= skipped) continue;
      const struct stat attributes = Attributes(node);
      const size_t size =
          fuse_add_direntry(request, listing.data() + used, room - used,
                            name.c_str(), &attributes, position);
      if (size > room - used) break;
      used += size;
    }
    fuse_reply_buf(request, listing.data(), used);
  }

  void Describe(fuse_req_t request, fuse_ino_t) {
    struct statvfs space {};
    space.f_bsize = space.f_frsize = kSectorBytes;
    space.f_blocks = space.f_bfree = space.f_bavail =
        kNominalBytes / kSectorBytes;
    space.f_namemax = NAME_MAX;
    fuse_reply_statfs(request, &space);
  }

  fuse_ino_t FindOrAdd(fuse_ino_t folder, const std::string& name) {
    const auto [entry, added] =
        nodes_[folder].entries.try_emplace(name, nodes_.size());
    const fuse_ino_t node = entry->second;
    if (added) {
      nodes_.push_back({.disk = nodes_[folder].disk,
                        .file = File(memfd_create("file", MFD_CLOEXEC), name)});
    }
    return node;
  }

  fuse_entry_param Refer(fuse_ino_t node) {
    ++nodes_[node].lookups;
    return {.ino = node, .attr = Attributes(node)};
  }

  struct stat Attributes(fuse_ino_t node) const {
    const bool folder = node < FolderOf(disks());
    struct stat attributes {};
    if (!folder) fstat(nodes_[node].file.descriptor(), &attributes);
    attributes.st_ino = node;
    attributes.st_mode = folder ? S_IFDIR | 0755 : S_IFREG | 0644;
    attributes.st_nlink = nodes_[node].unlinked ? 0 : 1;
    attributes.st_uid = geteuid();
    attributes.st_gid = getegid();
    return attributes;
  }

  // Held while a request is served. It guards `nodes_` and `stats_`.
  mutable absl::Mutex mutex_;
  // By inode number.
  std::vector<Node> nodes_;
  Stats stats_;
  std::vector<DiskTimeline> timelines_;
  std::multimap<absl::Time, PendingRead> reads_;
  fuse_session* session_ = nullptr;
  const File stop_{eventfd(0, EFD_CLOEXEC), "an event"};
  std::thread thread_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<DiskFileSystem>> DiskFileSystem::Mount(
    const std::string& path, int disks, const DiskTiming& timing) {
  RETURN_IF_ERROR(MakeFolder(path));
  auto server = std::make_unique<FuseServer>(path, disks, timing);
  RETURN_IF_ERROR(server->Start());
  return server;
}

std::string DiskFileSystem::FolderName(int disk) {
  return absl::StrCat("disk-", disk);
}

}  // namespace segue::compare
