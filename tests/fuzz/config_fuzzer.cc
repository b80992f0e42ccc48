// Configuration files: a refusal gives its line, and nothing else goes wrong.

#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "tests/fuzz/fuzz_target.h"
#include "tools/cli/framework/config_file.h"

namespace segue {

void Fuzz(absl::string_view input) {
  const absl::StatusOr<std::string> text = DecodeText(input);
  if (!text.ok()) return;
  std::string name;
  std::vector<std::string> disks;
  bool insecure = false;
  const absl::Status status =
      ConfigFile::Parse(
          "file", *text,
          {{.name = "coordinator", .flags = {{"--name", &name}}},
           {.name = "storage-node",
            .flags = {{"--disk", &disks}, {"--insecure", &insecure}}}},
          "host")
          .status();
  SEGUE_CHECK(status.ok() || absl::StartsWith(status.message(), "file: line "));
  SEGUE_CHECK(name.empty() && disks.empty() && !insecure);
}

}  // namespace segue
