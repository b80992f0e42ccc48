// What a user chooses about scheduling.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "common/model/disk_model.h"
#include "common/model/layout.h"

namespace segue {

// The loss that admission keeps enough disk time in reserve for.
enum class Survive { kNone, kDisk, kNode };

struct PolicyOptions {
  std::string name = "segue";
  DiskModel disk_model;
  int64_t block_bytes = kDefaultBlockBytes;
  Survive survive = Survive::kNone;
  // As in the cluster: a block plays only once all of it has been read and has
  // crossed the network. Chang and Garcia-Molina play bytes as they leave the
  // disk, which only `sim` and `plan` can follow.
  bool whole_blocks = true;
  // As typed, by flag name without the dashes; see PolicySettings().
  std::map<std::string, std::string> settings;
};

}  // namespace segue
