// tus metadata: options that are accepted reach a job's process unchanged.

#include <string>

#include "common/runtime/status.h"
#include "tests/fuzz/fuzz_target.h"
#include "tools/ingest/title_options.h"

namespace segue {

void Fuzz(absl::string_view input) {
  const auto options = ingest::OptionsOfUpload(input, {});
  if (!options.ok()) return;
  // The header is sent back, and the options become a program's arguments.
  SEGUE_CHECK(input.find_first_of("\r\n") == absl::string_view::npos);
  SEGUE_CHECK((options->name + options->renditions).find('\0') ==
              std::string::npos);
  const http::Fields fields = ingest::ToFields(*options);
  const auto again = ingest::ParseTitleOptions(options->name, fields);
  SEGUE_CHECK(again.ok() && ingest::ToFields(*again) == fields);
}

}  // namespace segue
