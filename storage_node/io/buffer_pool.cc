#include "storage_node/io/buffer_pool.h"

#include <bit>
#include <cstdlib>
#include <map>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr size_t kMaxIdleBytes = 8 << 20;

class Pool {
 public:
  char* Take(size_t size) {
    {
      absl::MutexLock lock(&mutex_);
      if (std::vector<char*>& idle = idle_[size]; !idle.empty()) {
        char* const buffer = idle.back();
        idle.pop_back();
        idle_bytes_ -= size;
        return buffer;
      }
    }
    auto* const buffer =
        static_cast<char*>(std::aligned_alloc(kSectorBytes, size));
    SEGUE_CHECK(buffer != nullptr);
    return buffer;
  }

  void Return(char* buffer, size_t size) {
    absl::MutexLock lock(&mutex_);
    if (idle_bytes_ + size > kMaxIdleBytes) return std::free(buffer);
    idle_[size].push_back(buffer);
    idle_bytes_ += size;
  }

 private:
  absl::Mutex mutex_;
  std::map<size_t, std::vector<char*>> idle_ ABSL_GUARDED_BY(mutex_);
  size_t idle_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace

std::shared_ptr<char> TakeBuffer(int64_t bytes) {
  static Pool& pool = *new Pool;
  const size_t size =
      std::bit_ceil(static_cast<size_t>(RoundUp(bytes, kSectorBytes)));
  return {pool.Take(size), [size](char* buffer) { pool.Return(buffer, size); }};
}

}  // namespace segue
