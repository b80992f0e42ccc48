#include "common/runtime/file_pages.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdint>
#include <optional>
#include <vector>

#include "absl/synchronization/mutex.h"

namespace segue {
namespace {

// The file is sparse, so a slot takes only the memory that its bytes need.
constexpr off_t kSlotBytes = off_t{1} << 20;
constexpr off_t kFileBytes = kSlotBytes << 16;
constexpr size_t kChunksPerCall = 256;

class PageFile {
 public:
  static PageFile& Get() {
    static PageFile& file = *new PageFile;
    return file;
  }

  std::optional<absl::Cord> Store(const absl::Cord& bytes) {
    const std::optional<off_t> slot = TakeSlot();
    if (!slot.has_value()) return std::nullopt;
    absl::Cord stored = absl::MakeCordFromExternal(
        {base_ + *slot, bytes.size()}, [this, slot] { Release(*slot); });
    off_t at = *slot;
    for (const absl::string_view chunk : bytes.Chunks()) {
      if (pwrite(descriptor_, chunk.data(), chunk.size(), at) !=
          std::ssize(chunk)) {
        return std::nullopt;
      }
      at += std::ssize(chunk);
    }
    return stored;
  }

  int descriptor() const { return descriptor_; }

  std::optional<off_t> Find(const char* byte) const {
    const uintptr_t offset =
        reinterpret_cast<uintptr_t>(byte) - reinterpret_cast<uintptr_t>(base_);
    if (base_ == nullptr || offset >= kFileBytes) return std::nullopt;
    return static_cast<off_t>(offset);
  }

 private:
  PageFile() : descriptor_(memfd_create("segue-cache", MFD_CLOEXEC)) {
    // Exceeding the limit on file size would kill the process with SIGXFSZ.
    rlimit limit{};
    if (getrlimit(RLIMIT_FSIZE, &limit) != 0 || limit.rlim_cur < kFileBytes ||
        ftruncate(descriptor_, kFileBytes) != 0) {
      return;
    }
    void* mapped =
        mmap(nullptr, kFileBytes, PROT_READ, MAP_SHARED, descriptor_, 0);
    if (mapped == MAP_FAILED) return;
    madvise(mapped, kFileBytes, MADV_DONTDUMP);
    // sendfile() has no MSG_NOSIGNAL flag.
    std::signal(SIGPIPE, SIG_IGN);
    base_ = static_cast<const char*>(mapped);
  }

  std::optional<off_t> TakeSlot() {
    absl::MutexLock lock(&mutex_);
    if (!free_.empty()) {
      const off_t slot = free_.back();
      free_.pop_back();
      return slot;
    }
    if (base_ == nullptr || untouched_ == kFileBytes) return std::nullopt;
    return (untouched_ += kSlotBytes) - kSlotBytes;
  }

  // Sockets may still hold the pages, so the slot's next user must get new
  // ones.
  void Release(off_t slot) {
    if (fallocate(descriptor_, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, slot,
                  kSlotBytes) != 0) {
      return;
    }
    absl::MutexLock lock(&mutex_);
    free_.push_back(slot);
  }

  const int descriptor_;
  const char* base_ = nullptr;
  absl::Mutex mutex_;
  off_t untouched_ ABSL_GUARDED_BY(mutex_) = 0;
  std::vector<off_t> free_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

absl::Cord InFilePages(const absl::Cord& bytes) {
  absl::Cord all;
  for (size_t at = 0; at < bytes.size(); at += kSlotBytes) {
    const absl::Cord part = bytes.Subcord(at, kSlotBytes);
    all.Append(PageFile::Get().Store(part).value_or(part));
  }
  return all;
}

ssize_t SendSome(int socket, const absl::Cord& bytes) {
  const PageFile& file = PageFile::Get();
  ssize_t total = 0;
  for (auto chunk = bytes.chunk_begin(); chunk != bytes.chunk_end();) {
    ssize_t offered = 0;
    ssize_t sent = 0;
    if (std::optional<off_t> offset = file.Find(chunk->data())) {
      offered = std::ssize(*chunk++);
      sent = sendfile(socket, file.descriptor(), &*offset, offered);
    } else {
      std::array<iovec, kChunksPerCall> pieces;
      msghdr message{.msg_iov = pieces.data()};
      for (; chunk != bytes.chunk_end() && message.msg_iovlen < pieces.size() &&
             !file.Find(chunk->data()).has_value();
           ++chunk) {
        pieces[message.msg_iovlen++] = {const_cast<char*>(chunk->data()),
                                        chunk->size()};
        offered += std::ssize(*chunk);
      }
      sent =
          sendmsg(socket, &message,
                  MSG_NOSIGNAL | (chunk == bytes.chunk_end() ? 0 : MSG_MORE));
    }
    if (sent < 0) return total > 0 ? total : sent;
    total += sent;
    if (sent < offered) break;
  }
  return total;
}

}  // namespace segue
