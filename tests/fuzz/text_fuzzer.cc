// Text encodings, CSV, drive files and jump scripts.

#include <algorithm>
#include <string>

#include "common/model/disk_model.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "tests/fuzz/fuzz_target.h"
#include "tools/bench/jump_script.h"

namespace segue {

void Fuzz(absl::string_view input) {
  const absl::StatusOr<std::string> text = DecodeText(input);
  if (!text.ok()) return;
  SEGUE_CHECK(text->find('\r') == std::string::npos);

  if (const auto rows = ParseCsv(*text); rows.ok()) {
    for (const CsvRow& row : *rows) {
      SEGUE_CHECK(row.line >= 1 && !row.cells.empty());
    }
  }
  if (const auto model = ParseDriveFile(*text); model.ok()) {
    SEGUE_CHECK(model->LeastBytesPerSecond() > 0);
    const absl::Duration slot = model->MeanReadTime(1 << 18);
    SEGUE_CHECK(slot > absl::ZeroDuration());
    SEGUE_CHECK(slot < absl::InfiniteDuration());
  }
  if (const auto jumps = ParseJumpScript(*text); jumps.ok()) {
    SEGUE_CHECK(!jumps->empty());
    SEGUE_CHECK(std::ranges::is_sorted(*jumps, {}, &ScriptedJump::time));
  }
}

}  // namespace segue
