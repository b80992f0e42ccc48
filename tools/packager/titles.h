// Makes a file's titles and chapters fit a clip's summary.
#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "segue/v1/clip.pb.h"
#include "tools/packager/probe_report.h"

namespace segue::packager {

struct FittedTitle {
  std::string text;
  bool shortened = false;
};

// Returns one line of UTF-8 without control characters, cut between two
// characters to at most kMaxTitleBytes.
FittedTitle FitTitle(absl::string_view title);

// Adds the input's chapters to the summary of a clip that lasts `length` and
// begins `start` into the input. A chapter without a title is given its number.
// Returns a notice for each kind of loss.
std::vector<std::string> AddChapters(std::vector<InputChapter> chapters,
                                     absl::Duration start,
                                     absl::Duration length,
                                     v1::ClipSummary& summary);

}  // namespace segue::packager
