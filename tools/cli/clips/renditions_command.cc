// `segue renditions`, which stores a clip again with other lower renditions.
#include <iostream>

#include "common/runtime/status.h"
#include "tools/cli/clips/clip_json.h"
#include "tools/cli/clips/commands.h"
#include "tools/cli/clips/stored_title.h"
#include "tools/cli/clips/title_report.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/system/scratch_dir.h"

namespace segue {
namespace {

class RenditionsCommand final : public ClusterCommand {
  Description DescribeOwn() override {
    return {"renditions",
            "Give a stored clip lower qualities, or change them",
            {"segue renditions --dir cluster talk auto",
             "segue renditions --dir cluster talk 720p:3M,360p:800k"},
            {{"name", &name_, "The clip", true},
             {"ladder", &ladder_text_,
              "auto, none, or a list such as 720p:3M,360p:800k", true},
             {"--json", &json_, "Report the stored clip as JSON"}}};
  }

  absl::Status Prepare() override {
    ASSIGN_OR_RETURN(ladder_,
                     ForFlag("ladder", packager::ParseLadder(ladder_text_)));
    return absl::OkStatus();
  }

  absl::Status RunOn(Connection& cluster) override {
    ASSIGN_OR_RETURN(v1::Clip clip, cluster.FindClip(name_));
    if (clip.summary().width() == 0) {
      std::cerr << name_ << ": made no renditions, as it has no picture\n";
    } else if (!ladder_.empty() || clip.summary().renditions_size() > 0) {
      ASSIGN_OR_RETURN(clip, Replace(cluster, clip));
      if (!json_) PrintStored(clip);
    }
    if (json_) std::cout << ClipsAsJson({clip}) << "\n";
    return absl::OkStatus();
  }

  absl::StatusOr<v1::Clip> Replace(Connection& cluster, const v1::Clip& old) {
    ASSIGN_OR_RETURN(const ScratchDir scratch, ScratchDir::Create());
    ASSIGN_OR_RETURN(Package top, DownloadTop(cluster, old, scratch.path()));
    return StoreAgain(cluster, old, std::move(top), {.ladder = ladder_},
                      scratch.path());
  }

  std::string name_;
  std::string ladder_text_;
  bool json_ = false;
  packager::LadderRequest ladder_;
};

}  // namespace

std::unique_ptr<Command> MakeRenditionsCommand() {
  return std::make_unique<RenditionsCommand>();
}

}  // namespace segue
