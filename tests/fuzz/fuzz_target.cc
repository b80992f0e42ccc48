#include "tests/fuzz/fuzz_target.h"

#include <cstddef>
#include <cstdint>

#include "google/protobuf/stubs/logging.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  // Protobuf logs every string that is not UTF-8.
  const google::protobuf::LogSilencer silencer;
  segue::Fuzz({reinterpret_cast<const char*>(data), size});
  return 0;
}
