// The interface of a subcommand, and the parsing of the command line. Only
// command.cc includes CLI11, because that header is slow to compile.
#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <variant>
#include <vector>

#include "absl/status/status.h"

namespace segue {

// Marks a failure as wrong usage, which exits with 2 instead of 1.
absl::Status UsageError(absl::string_view message);

struct Flag {
  // "--load", "-o,--output", or a bare word for a positional argument.
  std::string names;
  // Holds the default, and receives the value. A bool takes no value, and a
  // vector takes repeats.
  std::variant<bool*, int*, int64_t*, double*, std::string*,
               std::vector<std::string>*>
      value;
  std::string help;
  bool required = false;
};

// One subcommand. Its members receive the flags' values before Run().
class Command {
 public:
  struct Description {
    std::string name;
    std::string summary;
    // Whole command lines, for --help.
    std::vector<std::string> examples;
    std::vector<Flag> flags;
  };

  virtual ~Command() = default;

  virtual Description Describe() = 0;
  // A failure is printed to standard error as one line.
  virtual absl::Status Run() = 0;

  // Whether the user typed this flag, by its long name: Given("--load").
  bool Given(const std::string& flag) const { return given_.contains(flag); }
  void MarkGiven(const std::string& flag) { given_.insert(flag); }

 private:
  std::set<std::string> given_;
};

// What --help says of the program itself.
struct Program {
  std::string name = "segue";
  std::string summary =
      "Segue: a video server cluster that answers jumps fast.";
  std::string example =
      "segue up --dir cluster --detach\n  segue bench --dir cluster --load 0.8";
};

// Parses the command line, runs the chosen command and returns the exit status.
int RunCommandLine(int argc, char** argv, const std::vector<Command*>& commands,
                   const Program& program = {});

}  // namespace segue
