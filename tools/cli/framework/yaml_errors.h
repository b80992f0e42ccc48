// Error messages for YAML files that people write by hand.
#pragma once

#include <yaml-cpp/mark.h>

#include <algorithm>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"

namespace segue {

// Line numbers count from 1.
inline int LineOf(const YAML::Mark& mark) { return std::max(mark.line, 0) + 1; }

inline absl::Status ErrorAt(int line, absl::string_view message) {
  return absl::InvalidArgumentError(absl::StrCat("line ", line, ": ", message));
}

// Explains a syntax error. yaml-cpp's messages for these mistakes mislead.
inline absl::Status ExplainYamlSyntax(int line, const std::string& complaint,
                                      const std::string& text) {
  const std::vector<absl::string_view> lines = absl::StrSplit(text, '\n');
  const absl::string_view written =
      line <= std::ssize(lines) ? lines[line - 1] : "";
  const size_t tab = written.find('\t');
  if (tab < written.find_first_not_of(" \t")) {
    return ErrorAt(line, "indent with spaces; YAML does not allow tabs");
  }
  if (absl::StartsWith(written, "```")) {
    return ErrorAt(line, "remove the ``` lines, which are Markdown's");
  }
  // The parser often reports a no-break space one line late.
  for (const int suspect : {line, line - 1}) {
    if (suspect >= 1 && suspect <= std::ssize(lines) &&
        absl::StrContains(lines[suspect - 1], "\u00a0")) {
      return ErrorAt(suspect, "it holds a no-break space; type a plain one");
    }
  }
  return ErrorAt(line, absl::StrCat("not valid YAML (", complaint,
                                    "); check the indentation, and put text "
                                    "that holds a colon in quotes"));
}

}  // namespace segue
