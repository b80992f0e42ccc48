#include "common/kv/record_store.h"

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr char kRetired[] = " retired: ";

}  // namespace

std::string FormatLine(const RecordStore::Format& format,
                       const std::string& retirement) {
  return absl::StrCat("segue ", format.name, " ", format.version,
                      retirement.empty() ? "" : kRetired, retirement);
}

absl::StatusOr<std::string> CheckFormatLine(absl::string_view line,
                                            const RecordStore::Format& format,
                                            const std::string& place) {
  const std::pair<absl::string_view, absl::string_view> parts = absl::StrSplit(
      absl::StripAsciiWhitespace(line), absl::MaxSplits(kRetired, 1));
  auto [head, retirement] = parts;
  int version = 0;
  if (!absl::ConsumePrefix(&head, absl::StrCat("segue ", format.name, " ")) ||
      !absl::SimpleAtoi(head, &version)) {
    return absl::FailedPreconditionError(
        absl::StrCat(place, " does not hold a Segue ", format.name));
  }
  if (version > format.version) {
    return absl::FailedPreconditionError(absl::StrCat(
        place, " has format version ", version, ", but this Segue reads up to ",
        format.version, "; upgrade Segue"));
  }
  if (!retirement.empty() && !format.even_if_retired) {
    return absl::FailedPreconditionError(absl::StrCat(
        "the ", format.name, " in ", place, " is out of use: ", retirement));
  }
  return std::string(retirement);
}

uint64_t LastKeyPart(absl::string_view key) {
  constexpr size_t kDigits = 16;
  uint64_t number = 0;
  SEGUE_CHECK(key.size() > kDigits &&
              absl::SimpleHexAtoi(key.substr(key.size() - kDigits - 1, kDigits),
                                  &number));
  return number;
}

std::string KeyPart(uint64_t number) {
  return absl::StrCat(absl::Hex(number, absl::kZeroPad16), "/");
}

}  // namespace segue
