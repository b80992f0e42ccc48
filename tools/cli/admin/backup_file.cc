#include "tools/cli/admin/backup_file.h"

#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/crc32c.h"

namespace segue {
namespace {

constexpr char kMagic[] = "segue backup ";
constexpr int kVersion = 1;

std::string Checksum(absl::string_view body) {
  return absl::StrCat(absl::Hex(Crc32c(body), absl::kZeroPad8));
}

}  // namespace

std::string EncodeBackup(const v1::CatalogBackup& backup) {
  const std::string body = backup.SerializeAsString();
  return absl::StrCat(kMagic, kVersion, " ", Checksum(body), "\n", body);
}

absl::StatusOr<v1::CatalogBackup> DecodeBackup(absl::string_view file) {
  using Halves = std::pair<absl::string_view, absl::string_view>;
  if (!absl::ConsumePrefix(&file, kMagic)) {
    return absl::InvalidArgumentError("it is not a Segue backup");
  }
  const auto [header, body] =
      Halves(absl::StrSplit(file, absl::MaxSplits('\n', 1)));
  const auto [number, checksum] = Halves(absl::StrSplit(header, ' '));
  int version = 0;
  if (absl::SimpleAtoi(number, &version) && version > kVersion) {
    return absl::FailedPreconditionError(absl::StrCat(
        "it has format version ", version, ", newer than this Segue reads"));
  }
  v1::CatalogBackup backup;
  if (version != kVersion || checksum != Checksum(body) ||
      !backup.ParseFromArray(body.data(), static_cast<int>(body.size()))) {
    return absl::DataLossError("it is damaged or cut short");
  }
  return backup;
}

}  // namespace segue
