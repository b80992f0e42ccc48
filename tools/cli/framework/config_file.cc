#include "tools/cli/framework/config_file.h"

#include <unistd.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <climits>
#include <set>
#include <sstream>

#include "absl/strings/ascii.h"
#include "absl/strings/cord.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "common/runtime/units.h"
#include "tools/cli/framework/flag_names.h"
#include "tools/cli/framework/nearest_name.h"
#include "tools/cli/framework/yaml_errors.h"

namespace segue {
namespace {

using Description = Command::Description;
using Entry = ConfigFile::Entry;
using Texts = std::vector<std::string>;

constexpr char kAll[] = "all";
// Names are cut to this length, which bounds the search for a similar one.
constexpr size_t kLongestName = 64;

// Returns the flag's key in the file, or "" for a positional argument.
std::string KeyOf(const Flag& flag) {
  return IsPositional(flag) ? "" : LongName(flag).substr(2);
}

const Flag* FindFlag(const Description& command, const std::string& key) {
  const auto found = std::ranges::find(command.flags, key, KeyOf);
  return found == command.flags.end() || key.empty() ? nullptr : &*found;
}

// Gives a flag's variable the values of an entry, unless `check_only`.
struct Setter {
  absl::Status operator()(Texts* variable) const {
    return Set(variable, values);
  }
  absl::Status operator()(std::string* variable) const {
    return Set(variable, absl::StrJoin(values, ","));
  }
  absl::Status operator()(bool* variable) const {
    bool value = false;
    if (YAML::convert<bool>::decode(YAML::Node(values[0]), value)) {
      return Set(variable, value);
    }
    return IsNot("true or false");
  }
  absl::Status operator()(double* variable) const {
    ASSIGN_OR_RETURN(const double value, ParseNumber(values[0]));
    return Set(variable, value);
  }
  template <typename Integer>
  absl::Status operator()(Integer* variable) const {
    Integer value = 0;
    return absl::SimpleAtoi(values[0], &value) ? Set(variable, value)
                                               : IsNot("a whole number");
  }

  template <typename Value>
  absl::Status Set(Value* variable, const Value& value) const {
    if (!check_only) *variable = value;
    return absl::OkStatus();
  }
  absl::Status IsNot(const char* what) const {
    return absl::InvalidArgumentError(
        absl::StrCat("'", values[0], "' is not ", what));
  }

  const Texts& values;
  bool check_only = false;
};

// Whether the flag repeats, or its help says that commas separate its values.
bool TakesList(const Flag& flag) {
  return std::holds_alternative<Texts*>(flag.value) ||
         absl::StrContains(flag.help, "commas");
}

struct DocumentFinder final : YAML::EventHandler {
  using At = const YAML::Mark&;
  using Text = const std::string&;
  using Anchor = YAML::anchor_t;
  using Style = YAML::EmitterStyle::value;

  void OnDocumentStart(At mark) override { line = LineOf(mark); }
  void OnDocumentEnd() override {}
  void OnNull(At, Anchor) override {}
  void OnAlias(At, Anchor) override {}
  void OnScalar(At, Text, Anchor, Text) override {}
  void OnSequenceStart(At, Text, Anchor, Style) override {}
  void OnSequenceEnd() override {}
  void OnMapStart(At, Text, Anchor, Style) override {}
  void OnMapEnd() override {}

  int line = 0;
};

// YAML::Load() silently drops whatever follows the first document, and
// YAML::LoadAll() loops for ever on a stray comma.
absl::Status CheckOneDocument(const std::string& text) {
  DocumentFinder finder;
  std::istringstream stream(text);
  YAML::Parser parser(stream);
  if (!parser.HandleNextDocument(finder) ||
      !parser.HandleNextDocument(finder)) {
    return absl::OkStatus();
  }
  return ErrorAt(finder.line,
                 "the settings end here, yet more follows; look for a stray "
                 "comma or `---`");
}

class Parser {
 public:
  Parser(const std::vector<Description>& commands, std::string host_name)
      : commands_(commands), host_name_(std::move(host_name)) {
    sections_.push_back({.name = kAll});
    for (const Description& command : commands) {
      sections_.push_back(command);
      for (const Flag& flag : command.flags) sections_[0].flags.push_back(flag);
    }
  }

  absl::StatusOr<std::vector<Entry>> Parse(const std::string& text) {
    RETURN_IF_ERROR(CheckOneDocument(text));
    const YAML::Node root = YAML::Load(text);
    RETURN_IF_ERROR(CheckMap(root, LineOf(root.Mark())));
    for (const auto& section : root) {
      RETURN_IF_ERROR(ReadSection(section.first, section.second));
    }
    return entries_;
  }

 private:
  static absl::Status CheckMap(const YAML::Node& node, int line) {
    if (node.IsNull() || node.IsMap()) return absl::OkStatus();
    return ErrorAt(line,
                   "expected `key: value`, with a space after the colon, "
                   "indented under a section such as `all:`");
  }

  static std::string NameIn(const YAML::Node& node) {
    return node.Scalar().substr(0, kLongestName);
  }

  absl::Status ReadSection(const YAML::Node& heading, const YAML::Node& body) {
    const int line = LineOf(heading.Mark());
    const std::string name = NameIn(heading);
    const auto section = std::ranges::find(sections_, name, &Description::name);
    if (FindFlag(sections_[0], name) != nullptr &&
        (section == sections_.end() || body.IsScalar() || body.IsSequence())) {
      return ErrorAt(line, absl::StrCat("indent the key '", name,
                                        "' under a section, such as `all:`"));
    }
    if (section == sections_.end()) {
      Texts names;
      for (const Description& known : sections_) names.push_back(known.name);
      return Unknown(line, "section", name, names,
                     "the sections are " + absl::StrJoin(names, ", "));
    }
    RETURN_IF_ERROR(CheckMap(body, LineOf(body.Mark())));
    for (const auto& pair : body) {
      RETURN_IF_ERROR(ReadEntry(*section, pair.first, pair.second));
    }
    return absl::OkStatus();
  }

  static absl::Status Unknown(int line, const char* what,
                              const std::string& name, const Texts& names,
                              const std::string& otherwise) {
    const std::string nearest = NearestName(name, names);
    return ErrorAt(line, absl::StrCat("unknown ", what, " '", name, "'; ",
                                      nearest.empty()
                                          ? otherwise
                                          : "did you mean '" + nearest + "'?"));
  }

  absl::Status UnknownKey(const Entry& entry) const {
    for (const Description& command : commands_) {
      if (FindFlag(command, entry.key) == nullptr) continue;
      return ErrorAt(entry.line, absl::StrCat("'", entry.key, "' is a key of `",
                                              command.name, "`, not of `",
                                              entry.section, "`"));
    }
    Texts keys;
    for (const Flag& flag : sections_[0].flags) keys.push_back(KeyOf(flag));
    return Unknown(entry.line, "key", entry.key, keys,
                   "the keys are the flags that --help lists");
  }

  absl::Status ReadEntry(const Description& section, const YAML::Node& key,
                         const YAML::Node& value) {
    Entry entry{section.name, NameIn(key), LineOf(key.Mark())};
    const Flag* const flag = FindFlag(section, entry.key);
    if (flag == nullptr) return UnknownKey(entry);
    if (!seen_.emplace(entry.section, entry.key).second) {
      return ErrorAt(entry.line,
                     absl::StrCat("'", entry.key, "' is given twice in `",
                                  entry.section, "`"));
    }
    absl::Status status = ReadValues(*flag, value, entry.values);
    if (status.ok()) {
      status = std::visit(Setter{entry.values, true}, flag->value);
    }
    if (!status.ok()) {
      return ErrorAt(entry.line, Annotate(status, entry.key).message());
    }
    entries_.push_back(std::move(entry));
    return absl::OkStatus();
  }

  absl::Status ReadValues(const Flag& flag, const YAML::Node& node,
                          Texts& values) const {
    if (!node.IsSequence() || node.size() == 0) return ReadValue(node, values);
    if (!TakesList(flag)) {
      return absl::InvalidArgumentError(
          "it takes one value; put one that begins with [ in quotes");
    }
    for (const YAML::Node& item : node) {
      RETURN_IF_ERROR(ReadValue(item, values));
    }
    return absl::OkStatus();
  }

  absl::Status ReadValue(const YAML::Node& node, Texts& values) const {
    if (!node.IsScalar()) {
      return absl::InvalidArgumentError(
          node.size() == 0 ? "it has no value; give it one, or leave it out"
                           : "it takes plain text; check the indentation");
    }
    const std::string& text = values.emplace_back(
        absl::StrReplaceAll(node.Scalar(), {{"${HOSTNAME}", host_name_}}));
    if (absl::StrContains(text, "${")) {
      return absl::InvalidArgumentError("only ${HOSTNAME} can be filled in");
    }
    for (const char* stray : {"\u00a0", "\u200b", "\u201c", "\u2018"}) {
      if (!absl::StrContains(text, stray)) continue;
      return absl::InvalidArgumentError(
          "it holds a curly quote or an invisible space; type it again");
    }
    return absl::OkStatus();
  }

  const std::vector<Description>& commands_;
  const std::string host_name_;
  std::vector<Description> sections_;
  std::set<std::pair<std::string, std::string>> seen_;
  std::vector<Entry> entries_;
};

// Finds `word` in `text`, other than as part of a longer name.
size_t FindWord(absl::string_view text, const std::string& word) {
  const auto joins = [text](size_t at) {
    return at < text.size() &&
           (absl::ascii_isalnum(text[at]) || text[at] == '-');
  };
  size_t at = text.find(word);
  while (at != std::string::npos &&
         (joins(at - 1) || joins(at + word.size()))) {
    at = text.find(word, at + 1);
  }
  return at;
}

// Finds the first mention of the entry's flag or value in `message`.
size_t FindMention(absl::string_view message, const Entry& entry) {
  size_t first = FindWord(message, "--" + entry.key);
  for (const std::string& value : entry.values) {
    // A path or address cannot match by chance. Other values must be quoted.
    const bool distinctive = value.find_first_of("/:") != std::string::npos;
    first = std::min(
        first, FindWord(message, distinctive ? value : "'" + value + "'"));
  }
  return first;
}

}  // namespace

absl::StatusOr<ConfigFile> ConfigFile::Parse(
    const std::string& path, const std::string& text,
    const std::vector<Description>& commands, const std::string& host_name) {
  absl::StatusOr<std::vector<Entry>> entries;
  try {
    entries = Parser(commands, host_name).Parse(text);
  } catch (const YAML::Exception& error) {
    entries = ExplainYamlSyntax(LineOf(error.mark), error.msg, text);
  }
  RETURN_IF_ERROR(Annotate(entries.status(), path));
  ConfigFile file;
  file.path_ = path;
  file.entries_ = *std::move(entries);
  return file;
}

absl::StatusOr<ConfigFile> ConfigFile::Read(
    const std::string& path, const std::vector<Description>& commands) {
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path));
  char host_name[HOST_NAME_MAX + 1] = {};
  if (gethostname(host_name, HOST_NAME_MAX) != 0) {
    return ErrnoStatus("cannot learn the host's name");
  }
  return Parse(path, text, commands, host_name);
}

void ConfigFile::ApplyTo(Command& command) {
  const Description description = command.Describe();
  for (const std::string& section : {description.name, std::string(kAll)}) {
    for (const Entry& entry : entries_) {
      const Flag* const flag = FindFlag(description, entry.key);
      if (entry.section != section || flag == nullptr ||
          command.Given(LongName(*flag))) {
        continue;
      }
      // Parse() has checked the value.
      std::visit(Setter{entry.values}, flag->value).IgnoreError();
      command.MarkGiven(LongName(*flag));
      applied_.push_back(entry);
    }
  }
}

absl::Status ConfigFile::AddLocation(const absl::Status& failure) const {
  const Entry* named = nullptr;
  size_t first = std::string::npos;
  for (const Entry& entry : applied_) {
    const size_t at = FindMention(failure.message(), entry);
    if (at >= first) continue;
    first = at;
    named = &entry;
  }
  if (named == nullptr) return failure;
  absl::Status located =
      Annotate(failure, absl::StrCat(path_, ": line ", named->line));
  failure.ForEachPayload([&](absl::string_view type, const absl::Cord& value) {
    located.SetPayload(type, value);
  });
  return located;
}

std::string FormatConfigSection(const Description& command) {
  YAML::Emitter out;
  out << YAML::BeginMap << YAML::Key << command.name << YAML::Value
      << YAML::BeginMap;
  for (const Flag& flag : command.flags) {
    std::visit(
        [&]<typename Value>(const Value* value) {
          if (*value == Value()) return;
          out << YAML::Key << KeyOf(flag) << YAML::Value << *value;
        },
        flag.value);
  }
  out << YAML::EndMap << YAML::EndMap;
  return absl::StrCat(out.c_str(), "\n");
}

}  // namespace segue
