#include "tools/cli/framework/command.h"

#include <CLI/CLI.hpp>
#include <iostream>

#include "absl/strings/cord.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"

namespace segue {
namespace {

constexpr char kVersion[] = "0.5.0";
constexpr char kUsagePayload[] = "segue/usage";
constexpr int kFailed = 1;
constexpr int kWrongUsage = 2;

struct FlagAdder {
  CLI::Option* operator()(bool* value) const {
    return app.add_flag(flag.names, *value, flag.help);
  }
  CLI::Option* operator()(std::vector<std::string>* values) const {
    return app.add_option(flag.names, *values, flag.help)
        ->allow_extra_args(flag.names[0] != '-');
  }
  template <typename Value>
  CLI::Option* operator()(Value* value) const {
    CLI::Option* option = app.add_option(flag.names, *value, flag.help);
    return *value == Value() ? option : option->capture_default_str();
  }

  CLI::App& app;
  const Flag& flag;
};

CLI::App* AddCommand(CLI::App& app, const Command::Description& description) {
  CLI::App* parser = app.add_subcommand(description.name, description.summary);
  parser->footer(absl::StrCat("Examples:\n  ",
                              absl::StrJoin(description.examples, "\n  ")));
  for (const Flag& flag : description.flags) {
    std::visit(FlagAdder{*parser, flag}, flag.value)->required(flag.required);
  }
  return parser;
}

int Report(const std::string& command, const absl::Status& status) {
  if (status.ok()) return 0;
  const bool usage = status.GetPayload(kUsagePayload).has_value();
  std::cerr << command << ": "
            << absl::StrReplaceAll(status.message(), {{"\n", " "}})
            << (usage ? absl::StrCat(" (see `", command, " --help`)") : "")
            << "\n";
  return usage ? kWrongUsage : kFailed;
}

}  // namespace

absl::Status UsageError(absl::string_view message) {
  absl::Status status = absl::InvalidArgumentError(message);
  status.SetPayload(kUsagePayload, absl::Cord());
  return status;
}

int RunCommandLine(int argc, char** argv, const std::vector<Command*>& commands,
                   const Program& program) {
  CLI::App app(program.summary, program.name);
  app.set_version_flag("--version", absl::StrCat("segue ", kVersion));
  app.require_subcommand(0, 1);
  app.footer("Example:\n  " + program.example);
  std::vector<CLI::App*> parsers;
  parsers.reserve(commands.size());
  for (Command* command : commands) {
    parsers.push_back(AddCommand(app, command->Describe()));
  }
  const auto chosen_name = [&app] {
    const std::vector<CLI::App*> chosen = app.get_subcommands();
    return app.get_name() + (chosen.empty() ? "" : " " + chosen[0]->get_name());
  };
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& help_or_version) {
    return app.exit(help_or_version);
  } catch (const CLI::ParseError& error) {
    return Report(chosen_name(), UsageError(error.what()));
  }
  for (size_t i = 0; i < commands.size(); ++i) {
    if (!parsers[i]->parsed()) continue;
    for (const CLI::Option* option : parsers[i]->get_options()) {
      if (option->count() > 0) commands[i]->MarkGiven(option->get_name());
    }
    return Report(chosen_name(), commands[i]->Run());
  }
  std::cerr << app.help();
  return kWrongUsage;
}

}  // namespace segue
