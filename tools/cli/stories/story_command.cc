#include "tools/cli/stories/story_command.h"

#include <filesystem>
#include <iostream>
#include <nlohmann/json.hpp>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "common/model/clip_record.h"
#include "common/model/story_stats_json.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "tools/cli/stories/story_clips.h"
#include "tools/cli/stories/story_file.h"
#include "tools/cli/stories/story_graph.h"
#include "tools/cluster/connection.h"

namespace segue {
namespace {

class StoryCommand final : public ClusterCommand {
  Description DescribeOwn() override {
    return {
        "story",
        "Check, store, list, show or remove branching stories, or see what "
        "viewers chose",
        {"segue story store --dir cluster walk.yaml",
         "segue story check walk.yaml", "segue story list --dir cluster",
         "segue story stats --dir cluster walk"},
        {{"action", &action_,
          "check FILE, store FILE, list, show NAME, stats NAME or remove NAME",
          true},
         {"subject", &subject_, "The story's file, or its name"},
         {"--name", &name_, "Store it under this name, whatever the file says"},
         {"--json", &json_, "Report the list or the stats as JSON"},
         {"--dot", &dot_, "Give the stats as a graph for Graphviz"},
         {"--reset", &reset_, "With stats: set the story's counts to 0"}}};
  }

  bool TakesFile() const { return action_ == "check" || action_ == "store"; }

  absl::Status Prepare() override {
    const bool takes_name =
        action_ == "show" || action_ == "stats" || action_ == "remove";
    if (!TakesFile() && !takes_name && action_ != "list") {
      return UsageError(absl::StrCat(
          "'", action_, "' is not check, store, list, show, stats or remove"));
    }
    if (subject_.empty() != (action_ == "list")) {
      return UsageError(absl::StrCat(action_, " takes ",
                                     TakesFile()  ? "a story file"
                                     : takes_name ? "a story's name"
                                                  : "no argument"));
    }
    if (json_ && action_ != "list" && action_ != "stats")
      return UsageError("--json is for list and stats");
    if ((dot_ || reset_) && action_ != "stats")
      return UsageError("--dot and --reset are for stats");
    if (json_ + dot_ + reset_ > 1)
      return UsageError("give only one of --json, --dot and --reset");
    if (!name_.empty()) {
      if (!TakesFile()) return UsageError("--name is for check and store");
      RETURN_IF_ERROR(Annotate(CheckName(name_), "--name"));
    }
    if (takes_name) return CheckName(subject_);
    return TakesFile() ? ReadFile() : absl::OkStatus();
  }

  absl::Status RunAlone() override {
    if (action_ != "check") return ClusterCommand::RunAlone();
    RETURN_IF_ERROR(Prepare());
    Report("checked");
    std::cerr << "To check its clips too, give --dir or --coordinator.\n";
    return absl::OkStatus();
  }

  absl::Status RunOn(Connection& cluster) override {
    if (action_ == "list") return List(cluster);
    if (action_ == "show") return Show(cluster);
    if (action_ == "stats") return reset_ ? Reset(cluster) : Stats(cluster);
    if (action_ == "remove") return Remove(cluster);
    RETURN_IF_ERROR(CheckClips(cluster));
    if (action_ == "store") return Store(cluster);
    Report("checked");
    return absl::OkStatus();
  }

  absl::Status ReadFile() {
    ASSIGN_OR_RETURN(const std::string text, ReadTextFile(subject_));
    absl::StatusOr<StoryFile> file = ParseStoryFile(
        text, name_.empty() ? std::filesystem::path(subject_).stem().string()
                            : name_);
    if (!file.ok()) return Annotate(file.status(), subject_);
    file_ = *std::move(file);
    if (!name_.empty()) file_.story.set_name(name_);
    return absl::OkStatus();
  }

  absl::Status CheckClips(Connection& cluster) const {
    const absl::Status checked = CheckStoryClips(cluster, file_);
    return absl::IsInvalidArgument(checked) ? Annotate(checked, subject_)
                                            : checked;
  }

  absl::Status Store(Connection& cluster) const {
    v1::StoreStoryRequest request;
    *request.mutable_story() = file_.story;
    ASSIGN_OR_RETURN(const auto stored,
                     cluster.Call<v1::StoreStoryResponse>(request));
    Report(stored.replaced() ? "replaced" : "stored");
    return absl::OkStatus();
  }

  void Report(const char* done) const {
    const v1::Story& story = file_.story;
    for (const std::string& warning : file_.warnings) {
      std::cerr << "warning: " << warning << "\n";
    }
    std::cout << absl::StrFormat("%s story '%s': %d scene%s\n", done,
                                 story.name(), story.scenes_size(),
                                 story.scenes_size() == 1 ? "" : "s");
  }

  absl::Status List(Connection& cluster) const {
    nlohmann::json stories = nlohmann::json::array();
    std::string table;
    v1::ListStoriesRequest request;
    do {
      ASSIGN_OR_RETURN(const auto page,
                       cluster.Call<v1::ListStoriesResponse>(request));
      for (const v1::ListStoriesResponse::Entry& story : page.stories()) {
        stories.push_back({{"name", story.name()},
                           {"title", story.title()},
                           {"scene_count", story.scenes()}});
        absl::StrAppendFormat(
            &table, "%6d  %-24s  %s\n", story.scenes(), story.name(),
            absl::StrReplaceAll(story.title(), {{"\n", " "}}));
      }
      request.set_page(page.next_page());
    } while (!request.page().empty());
    if (json_) {
      std::cout << nlohmann::json({{"stories", stories}}).dump(2) << "\n";
    } else if (table.empty()) {
      std::cerr << "No stories yet; `segue story store` stores one.\n";
    } else {
      std::cout << absl::StrFormat("SCENES  %-24s  TITLE\n", "NAME") << table;
    }
    return absl::OkStatus();
  }

  absl::Status Show(Connection& cluster) const {
    const v1::GetStoryRequest request = RequestForStory(subject_);
    ASSIGN_OR_RETURN(const auto found,
                     cluster.Call<v1::GetStoryResponse>(request));
    std::cout << FormatStoryFile(found.story());
    return absl::OkStatus();
  }

  absl::Status Stats(Connection& cluster) const {
    v1::GetStoryStatsRequest request;
    request.set_name(subject_);
    ASSIGN_OR_RETURN(const auto stats,
                     cluster.Call<v1::GetStoryStatsResponse>(request));
    std::cout << (json_  ? StoryStatsJson(stats, 2) + "\n"
                  : dot_ ? StoryGraphDot(stats)
                         : StoryGraphText(stats));
    return absl::OkStatus();
  }

  absl::Status Reset(Connection& cluster) const {
    v1::ResetStoryStatsRequest request;
    request.set_name(subject_);
    RETURN_IF_ERROR(
        cluster.Call<v1::ResetStoryStatsResponse>(request).status());
    std::cout << "reset the counts of story '" << subject_ << "'\n";
    return absl::OkStatus();
  }

  absl::Status Remove(Connection& cluster) const {
    v1::RemoveStoryRequest request;
    request.set_name(subject_);
    return cluster.Call<v1::RemoveStoryResponse>(request).status();
  }

  std::string action_;
  std::string subject_;
  std::string name_;
  bool json_ = false;
  bool dot_ = false;
  bool reset_ = false;
  StoryFile file_;
};

}  // namespace

std::unique_ptr<Command> MakeStoryCommand() {
  return std::make_unique<StoryCommand>();
}

}  // namespace segue
