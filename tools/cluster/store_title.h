// Packages a file, and stores it with its renditions and tracks as one clip.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "tools/cluster/connection.h"
#include "tools/packager/ladder.h"
#include "tools/packager/packager.h"

namespace segue {

struct TitleRequest {
  // Needs no summary.
  v1::UploadRequest::Begin begin;
  packager::LadderRequest ladder;
  // Lower renditions that are already made, in place of a ladder.
  std::vector<Package> renditions;
};

// In the order in which they run.
enum class TitleStep { kPackaging, kMakingRenditions, kStoring };

// No two calls overlap, except that `cancelled` may overlap `progress`.
struct TitleCallbacks {
  // Takes the share of the step that is done, from 0 to 1. While storing, it
  // runs on the connection's loop.
  std::function<void(TitleStep, double)> progress = [](TitleStep, double) {};
  // Takes a line for the user about what was converted or left out.
  std::function<void(const std::string&)> notice = [](const std::string&) {};
  // Polled often. Returning true ends the work with Cancelled, as an interrupt
  // does. A clip whose commit was already sent may still be stored.
  std::function<bool()> cancelled = [] { return false; };
};

// Makes the renditions in `scratch_dir`, and uploads all or nothing. Blocks, so
// it must not run on the connection's loop. Prints nothing.
absl::StatusOr<v1::Clip> StoreTitle(Connection& cluster, int64_t block_bytes,
                                    Package top, const TitleRequest& request,
                                    const std::string& scratch_dir,
                                    const TitleCallbacks& callbacks);

// Checks the name, packages the file and calls StoreTitle(). The progress
// callback in `options` is not used. An error in packaging begins with `path`
// and ": ".
absl::StatusOr<v1::Clip> StoreFile(Connection& cluster, int64_t block_bytes,
                                   const std::string& path,
                                   PackageOptions options,
                                   const TitleRequest& request,
                                   const std::string& scratch_dir,
                                   const TitleCallbacks& callbacks);

}  // namespace segue
