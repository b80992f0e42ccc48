#include "tools/packager/heap.h"

#include <dlfcn.h>
#include <malloc.h>

namespace segue::packager {
namespace {

// Tests and sanitizer builds do not link tcmalloc, so its functions are looked
// up by name.
void CallIfLinked(const char* name) {
  if (void* function = dlsym(RTLD_DEFAULT, name)) {
    reinterpret_cast<void (*)()>(function)();
  }
}

}  // namespace

void ReleaseFreeMemory() {
  // Objects in this thread's cache would keep their pages in use.
  CallIfLinked("MallocExtension_MarkThreadIdle");
  CallIfLinked("MallocExtension_ReleaseFreeMemory");
  malloc_trim(0);
}

}  // namespace segue::packager
