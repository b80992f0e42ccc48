#include "tools/cli/admin/backup_file.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/crc32c.h"

namespace segue {
namespace {

constexpr char kMagic[] = "segue backup ";
constexpr int kVersion = 2;
// A part has travelled as one gRPC message.
constexpr size_t kMaxPartBytes = 64 << 20;

absl::Status Damaged() {
  return absl::DataLossError("it is damaged or cut short");
}

std::string Checksum(absl::string_view body) {
  return absl::StrCat(absl::Hex(Crc32c(body), absl::kZeroPad8));
}

std::string PartLine(int64_t number, bool last, absl::string_view body) {
  return absl::StrCat(last ? "last " : "part ", number, " ", body.size(), " ",
                      Checksum(body));
}

// A line that is too long for a header is cut short, and fails the stream.
std::string ReadLine(std::istream& file) {
  std::array<char, 80> line = {};
  file.getline(line.data(), line.size());
  return line.data();
}

// Takes memory only for bytes that the file has.
std::string ReadAtMost(std::istream& file, size_t limit) {
  constexpr size_t kStepBytes = 64 << 10;
  std::string bytes;
  while (file.good() && bytes.size() < limit) {
    const size_t had = bytes.size();
    bytes.resize(std::min(limit, had + kStepBytes));
    file.read(&bytes[had], static_cast<std::streamsize>(bytes.size() - had));
    bytes.resize(had + static_cast<size_t>(file.gcount()));
  }
  return bytes;
}

absl::StatusOr<BackupPart> Parse(const std::string& body, bool last,
                                 std::istream& rest) {
  BackupPart part;
  part.last = last;
  if (!part.contents.ParseFromString(body) ||
      (last && rest.peek() != std::istream::traits_type::eof())) {
    return Damaged();
  }
  return part;
}

}  // namespace

std::string BackupEncoder::Encode(const BackupPart& part) {
  const std::string body = part.contents.SerializeAsString();
  const int64_t number = parts_++;
  return absl::StrCat(number == 0 ? absl::StrCat(kMagic, kVersion, "\n") : "",
                      PartLine(number, part.last, body), "\n", body);
}

absl::StatusOr<BackupPart> BackupReader::Next() {
  if (parts_ == 0) {
    const std::string line = ReadLine(file_);
    absl::string_view header = line;
    if (!absl::ConsumePrefix(&header, kMagic)) {
      return absl::InvalidArgumentError("it is not a Segue backup");
    }
    const std::pair<absl::string_view, absl::string_view> words =
        absl::StrSplit(header, ' ');
    int version = 0;
    if (!absl::SimpleAtoi(words.first, &version)) return Damaged();
    if (version > kVersion) {
      return absl::FailedPreconditionError(absl::StrCat(
          "it has format version ", version, ", newer than this Segue reads"));
    }
    if (version == 1) {
      const std::string body = ReadAtMost(file_, kMaxPartBytes);
      if (words.second != Checksum(body)) return Damaged();
      return Parse(body, true, file_);
    }
    if (version != kVersion) return Damaged();
  }
  const std::string line = ReadLine(file_);
  const std::vector<absl::string_view> words = absl::StrSplit(line, ' ');
  size_t length = 0;
  if (words.size() != 4 || !absl::SimpleAtoi(words[2], &length) ||
      length > kMaxPartBytes) {
    return Damaged();
  }
  const bool last = words[0] == "last";
  const std::string body = ReadAtMost(file_, length);
  if (line != PartLine(parts_++, last, body)) return Damaged();
  return Parse(body, last, file_);
}

}  // namespace segue
