// Encodes and decodes the file that `segue backup` writes: a line with the
// format's version and a checksum, then a v1::CatalogBackup.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "segue/v1/admin.pb.h"

namespace segue {

std::string EncodeBackup(const v1::CatalogBackup& backup);
absl::StatusOr<v1::CatalogBackup> DecodeBackup(absl::string_view file);

}  // namespace segue
