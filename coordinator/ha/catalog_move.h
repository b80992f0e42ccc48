// Moves a catalog from one store to another.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "common/kv/record_store.h"

namespace segue {

// A store that was opened even if it is retired. Nobody else may be using it.
struct PlacedStore {
  RecordStore& store;
  // Names it in error messages, and in the other store's reason for retirement.
  std::string place;
};

// Copies every record, reads the copy back, retires the source, and only then
// puts the target in use. So wherever it is interrupted at most one of the two
// is usable, and running it again finishes the job. Returns the number of
// clips.
//
// The target must be empty. With `overwrite` it may be a retired catalog, which
// is erased.
absl::StatusOr<int64_t> MoveCatalog(const PlacedStore& from,
                                    const PlacedStore& to, bool overwrite);

}  // namespace segue
