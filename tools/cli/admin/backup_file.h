// Writes and reads the file of `segue backup` a part at a time, so that memory
// use does not grow with the catalog. docs/reference/formats.md has the format.
#pragma once

#include <cstdint>
#include <istream>
#include <string>

#include "absl/status/statusor.h"
#include "segue/v1/admin.pb.h"

namespace segue {

struct BackupPart {
  v1::CatalogBackup contents;
  bool last = false;
};

// A file is the results of Encode(), one after another.
class BackupEncoder {
 public:
  std::string Encode(const BackupPart& part);

 private:
  int64_t parts_ = 0;
};

// Also reads version 1 of the format, as a single part.
class BackupReader {
 public:
  explicit BackupReader(std::istream& file) : file_(file) {}

  // Call it until it returns the last part or an error. DataLoss if the file is
  // damaged or cut short.
  absl::StatusOr<BackupPart> Next();

 private:
  std::istream& file_;
  int64_t parts_ = 0;
};

}  // namespace segue
