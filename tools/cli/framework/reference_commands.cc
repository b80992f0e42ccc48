#include "tools/cli/framework/reference_commands.h"

#include <iostream>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/substitute.h"
#include "tools/cli/framework/flag_names.h"

namespace segue {
namespace {

using Description = Command::Description;
using Descriptions = std::vector<Description>;
using Writer = std::string (*)(const Descriptions&);

bool Repeats(const Flag& flag) {
  return std::holds_alternative<std::vector<std::string>*>(flag.value);
}

// Returns the flag's help with its default value, as --help shows it.
std::string HelpOf(const Flag& flag) {
  const std::string default_text = std::visit(
      []<typename Value>(const Value* value) {
        if constexpr (!std::is_same_v<Value, std::vector<std::string>>) {
          if (*value != Value()) return absl::StrCat(" [", *value, "]");
        }
        return std::string();
      },
      flag.value);
  return flag.help + (flag.required ? " (required)" : default_text);
}

// Returns text such as "-o, --output VALUE" or "FILES...".
std::string SynopsisOf(const Flag& flag) {
  if (IsPositional(flag)) {
    return absl::AsciiStrToUpper(flag.names) + (Repeats(flag) ? "..." : "");
  }
  return absl::StrJoin(NamesOf(flag), ", ") +
         (TakesValue(flag) ? " VALUE" : "");
}

// When the function offers no word, `-o default` completes a file name.
constexpr char kBash[] =
    R"sh(# Completion for bash, from `segue completion bash`.
_segue() {
  local typed=$${COMP_WORDS[COMP_CWORD]} program=$${COMP_WORDS[0]##*/}
  local command=$${COMP_WORDS[1]} words=
  if [[ $$program == segue-* ]]; then
    command=$${program#segue-}
  elif ((COMP_CWORD == 1)); then
    command=
    words='$0 --help --version'
  fi
  if [[ $$typed == -* ]]; then
    case $$command in
$1    esac
  fi
  mapfile -t COMPREPLY < <(compgen -W "$$words" -- "$$typed")
}
complete -o default -F _segue segue $2
)sh";

constexpr char kServerNames[] =
    "segue-coordinator segue-storage-node segue-network-node segue-ingest";

std::string Bash(const Descriptions& commands) {
  std::vector<std::string> names;
  std::string cases;
  for (const Description& command : commands) {
    names.push_back(command.name);
    absl::StrAppend(&cases, "      ", command.name, ") words='--help");
    for (const Flag& flag : command.flags) {
      if (!IsPositional(flag)) absl::StrAppend(&cases, " ", LongName(flag));
    }
    cases += "' ;;\n";
  }
  return absl::Substitute(kBash, absl::StrJoin(names, " "), cases,
                          kServerNames);
}

constexpr char kZsh[] = R"sh(#compdef segue $2
# Completion for zsh, from `segue completion zsh`.
local command=$${service#segue-}
if [[ $$service == segue ]]; then
  if ((CURRENT == 2)); then
    local -a choices=(
$0    )
    _describe command choices
    return
  fi
  shift words
  ((CURRENT--))
  command=$$words[1]
fi
case $$command in
$1esac
)sh";

std::string ZshText(const std::string& text) {
  return absl::StrReplaceAll(
      text, {{"'", "'\\''"}, {"[", "\\["}, {"]", "\\]"}, {":", "\\:"}});
}

std::string Zsh(const Descriptions& commands) {
  std::string choices;
  std::string cases;
  for (const Description& command : commands) {
    absl::StrAppend(&choices, "      '", command.name, ":",
                    ZshText(command.summary), "'\n");
    absl::StrAppend(&cases, "  ", command.name, ") _arguments --help \\\n");
    for (const Flag& flag : command.flags) {
      if (IsPositional(flag)) continue;
      for (const std::string& name : NamesOf(flag)) {
        absl::StrAppend(&cases, "    '", Repeats(flag) ? "*" : "", name, "[",
                        ZshText(flag.help), "]",
                        TakesValue(flag) ? ":value:_files" : "", "' \\\n");
      }
    }
    cases += "    '*:file:_files' ;;\n";
  }
  return absl::Substitute(kZsh, choices, cases, kServerNames);
}

// Escapes text for a table cell. Inside `code`, only | needs escaping.
std::string MarkdownCell(const std::string& text) {
  std::string cell;
  bool in_code = false;
  for (const char letter : text) {
    if (letter == '`') in_code = !in_code;
    if (letter == '|' || (!in_code && (letter == '*' || letter == '<'))) {
      cell += '\\';
    }
    cell += letter;
  }
  return cell;
}

std::string Markdown(const Descriptions& commands) {
  std::string page =
      "# Flags\n\nEvery command and flag, with defaults in brackets. "
      "[Commands](commands.md) explains\nhow they behave. This page is the "
      "output of `segue manual`.\n";
  for (const Description& command : commands) {
    absl::StrAppend(&page, "\n## `", command.name, "`\n\n", command.summary,
                    ".\n\n```sh\n", absl::StrJoin(command.examples, "\n"),
                    "\n```\n\n| Flag | Means |\n|---|---|\n");
    for (const Flag& flag : command.flags) {
      absl::StrAppend(&page, "| `", SynopsisOf(flag), "` | ",
                      MarkdownCell(HelpOf(flag)), " |\n");
    }
  }
  return page;
}

std::string RoffLine(const std::string& text) {
  return absl::StrCat(
      "\\&", absl::StrReplaceAll(text, {{"\\", "\\e"}, {"-", "\\-"}}), "\n");
}

std::string Man(const Descriptions& commands) {
  std::string page =
      ".TH SEGUE 1\n.ad l\n.SH NAME\n"
      "segue \\- a video server cluster that answers jumps fast\n"
      ".SH SYNOPSIS\n.B segue\n.I COMMAND\n.RI [ FLAGS ]\n"
      ".SH EXIT STATUS\n0 when done, 1 on failure and 2 for wrong usage.\n"
      ".SH COMMANDS\n";
  for (const Description& command : commands) {
    absl::StrAppend(&page, ".SS ", RoffLine(command.name),
                    RoffLine(command.summary + "."), ".IP\n.EX\n");
    for (const std::string& example : command.examples) {
      page += RoffLine(example);
    }
    page += ".EE\n";
    for (const Flag& flag : command.flags) {
      absl::StrAppend(&page, ".TP\n.B ", RoffLine(SynopsisOf(flag)),
                      RoffLine(HelpOf(flag)));
    }
  }
  return page + ".SH SEE ALSO\n/usr/share/doc/segue/README.md\n";
}

// Prints a description of every command, in the format that its argument names.
class ReferenceCommand final : public Command {
 public:
  ReferenceCommand(const std::vector<Command*>& commands,
                   Description description, Flag flag, std::string format,
                   std::map<std::string, Writer> writers)
      : commands_(commands),
        description_(std::move(description)),
        format_(std::move(format)),
        writers_(std::move(writers)) {
    flag.value = &format_;
    description_.flags = {std::move(flag)};
  }

  Description Describe() override { return description_; }

  absl::Status Run() override {
    const auto writer = writers_.find(format_);
    if (writer == writers_.end()) {
      return UsageError(
          absl::StrCat("'", format_, "' is not ", description_.flags[0].help));
    }
    // What it prints must show the default, not what was typed.
    format_ = default_format_;
    Descriptions descriptions;
    for (Command* command : commands_) {
      descriptions.push_back(command->Describe());
    }
    std::cout << writer->second(descriptions);
    return absl::OkStatus();
  }

 private:
  const std::vector<Command*>& commands_;
  Description description_;
  std::string format_;
  const std::string default_format_ = format_;
  const std::map<std::string, Writer> writers_;
};

}  // namespace

std::unique_ptr<Command> MakeCompletionCommand(
    const std::vector<Command*>& commands) {
  return std::make_unique<ReferenceCommand>(
      commands,
      Description{"completion",
                  "Print a script that completes commands and flags",
                  {"source <(segue completion bash)",
                   "segue completion zsh > ~/.zfunc/_segue"}},
      Flag{.names = "shell", .help = "bash or zsh", .required = true}, "",
      std::map<std::string, Writer>{{"bash", Bash}, {"zsh", Zsh}});
}

std::unique_ptr<Command> MakeManualCommand(
    const std::vector<Command*>& commands) {
  return std::make_unique<ReferenceCommand>(
      commands,
      Description{"manual",
                  "Print every command and flag",
                  {"segue manual --format man | man -l -"}},
      Flag{.names = "--format", .help = "markdown or man"}, "markdown",
      std::map<std::string, Writer>{{"markdown", Markdown}, {"man", Man}});
}

}  // namespace segue
