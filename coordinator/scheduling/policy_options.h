// The user's choice of scheduling policy, and its settings.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "common/model/disk_model.h"
#include "common/model/layout.h"

namespace segue {

// The failure for which admission keeps disk time in reserve.
enum class Survive { kNone, kDisk, kNode };

struct PolicyOptions {
  std::string name = "segue";
  DiskModel disk_model;
  int64_t block_bytes = kDefaultBlockBytes;
  Survive survive = Survive::kNone;
  // If true, a block plays only once all of it has crossed the network, as in a
  // real cluster. If false, bytes play as they leave the disk, as Chang and
  // Garcia-Molina assume; only `sim` and `plan` allow that.
  bool whole_blocks = true;
  // Unparsed values of PolicySettings(), by flag name without the dashes.
  std::map<std::string, std::string> settings;
};

}  // namespace segue
