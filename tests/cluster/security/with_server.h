// Runs one server by itself, outside any local cluster.
#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <string>
#include <tuple>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "tests/cluster/cluster_fixture.h"

namespace segue::security {

// Runs a server for as long as `use`, which gets its addresses, takes.
inline void WithServer(
    std::vector<std::string> arguments,
    const std::function<void(std::vector<std::string>)>& use) {
  arguments.insert(arguments.begin(), SeguePath());
  bool used = false;
  std::string errors;
  std::ignore = RunProcess(
      arguments,
      {.on_output_line =
           [&](absl::string_view line) {
             if (!absl::ConsumePrefix(&line, "listening on ")) return;
             use(absl::StrSplit(line, ' '));
             used = true;
           },
       .on_error_line = [&](auto line) { absl::StrAppend(&errors, line); },
       .keep_going = [&used] { return !used; }});
  EXPECT_TRUE(used) << errors;
}

}  // namespace segue::security
