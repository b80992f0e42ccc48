#include "tools/packager/heap.h"

#include <dlfcn.h>
#include <link.h>
#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>

namespace segue::packager {
namespace {

// Tests and sanitizer builds do not link tcmalloc, so its functions are looked
// up by name.
void CallIfLinked(const char* name) {
  if (void* function = dlsym(RTLD_DEFAULT, name)) {
    reinterpret_cast<void (*)()>(function)();
  }
}

// All the code is position-independent, so the loader has not written to it.
int ReleaseCodeOf(dl_phdr_info* object, size_t /*size*/, void* /*data*/) {
  const auto page = static_cast<uintptr_t>(getpagesize());
  for (int i = 0; i < object->dlpi_phnum; ++i) {
    const auto& segment = object->dlpi_phdr[i];
    if (segment.p_type != PT_LOAD || segment.p_flags != (PF_R | PF_X)) continue;
    const uintptr_t start = object->dlpi_addr + segment.p_vaddr;
    const uintptr_t begin = (start + page - 1) / page * page;
    const uintptr_t end = (start + segment.p_filesz) / page * page;
    if (begin >= end) continue;
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    madvise(reinterpret_cast<void*>(begin), end - begin, MADV_DONTNEED);
  }
  return 0;
}

}  // namespace

void ReleaseFreeMemory() {
  // Objects in this thread's cache would keep their pages in use.
  CallIfLinked("MallocExtension_MarkThreadIdle");
  CallIfLinked("MallocExtension_ReleaseFreeMemory");
  malloc_trim(0);
}

void ReleaseCodePages() { dl_iterate_phdr(ReleaseCodeOf, nullptr); }

}  // namespace segue::packager
