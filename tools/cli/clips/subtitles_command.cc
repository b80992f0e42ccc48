// `segue subtitles`, which stores a clip again with other subtitles.
#include <algorithm>
#include <iostream>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "tools/cli/clips/clip_json.h"
#include "tools/cli/clips/commands.h"
#include "tools/cli/clips/stored_title.h"
#include "tools/cli/clips/subtitle_flags.h"
#include "tools/cli/clips/title_report.h"
#include "tools/cluster/downloader.h"
#include "tools/packager/subtitle_tracks.h"
#include "tools/system/scratch_dir.h"

namespace segue {
namespace {

class SubtitlesCommand final : public ClusterCommand {
  Description DescribeOwn() override {
    return {"subtitles",
            "Add subtitles to a stored clip, or remove them",
            {"segue subtitles --dir cluster talk de=talk.srt talk.fr.vtt",
             "segue subtitles --dir cluster talk --remove de de=corrected.srt"},
            {{"name", &name_, "The clip", true},
             {"files", &files_,
              "SRT, WebVTT or ASS files: de=talk.srt or talk.de.srt"},
             {"--remove", &removed_,
              "The id of a track to remove first; repeatable"},
             {"--subtitle-encoding", &encoding_,
              "Of files that are not Unicode; by default Windows-1252"},
             {"--json", &json_, "Report the stored clip as JSON"}}};
  }

  absl::Status Prepare() override {
    if (files_.empty() && removed_.empty()) {
      return UsageError("name a file to add, or a track to --remove");
    }
    ASSIGN_OR_RETURN(sidecars_, ReadSubtitleFlags(files_, encoding_, ""));
    return absl::OkStatus();
  }

  absl::Status RunOn(Connection& cluster) override {
    ASSIGN_OR_RETURN(const v1::Clip old, cluster.FindClip(name_));
    ASSIGN_OR_RETURN(std::vector<Subtitles> tracks, NewTracks(cluster, old));
    ASSIGN_OR_RETURN(const ScratchDir scratch, ScratchDir::Create());
    ASSIGN_OR_RETURN(Package top, DownloadTop(cluster, old, scratch.path()));
    top.subtitles = std::move(tracks);
    TitleRequest request;
    for (int file = 1; file <= old.summary().renditions_size(); ++file) {
      ASSIGN_OR_RETURN(Package lower,
                       DownloadFile(cluster, old, file, scratch.path()));
      request.renditions.push_back(std::move(lower));
    }
    ASSIGN_OR_RETURN(const v1::Clip clip,
                     StoreAgain(cluster, old, std::move(top),
                                std::move(request), scratch.path()));
    if (json_) {
      std::cout << ClipsAsJson({clip}) << "\n";
    } else {
      PrintStored(clip);
    }
    return absl::OkStatus();
  }

  // Returns the tracks that stay, and then those that are added.
  absl::StatusOr<std::vector<Subtitles>> NewTracks(Connection& cluster,
                                                   const v1::Clip& clip) {
    const auto& stored = clip.summary().subtitles();
    for (const std::string& id : removed_) {
      if (std::ranges::count(stored, id, &v1::SubtitleTrack::id) == 0) {
        return absl::NotFoundError(
            absl::StrCat(name_, " has no subtitle track '", id,
                         "'; `segue ls --json` lists the ids"));
      }
    }
    Package package;
    for (const v1::SubtitleTrack& track : stored) {
      if (std::ranges::count(removed_, track.id()) > 0) continue;
      ASSIGN_OR_RETURN(std::string text,
                       DownloadBytes(cluster, clip, track.text().offset(),
                                     track.text().bytes()));
      package.subtitles.push_back({track, std::move(text)});
    }
    const size_t wanted = package.subtitles.size() + sidecars_.size();
    packager::AddSidecars(sidecars_, absl::ZeroDuration(),
                          absl::Microseconds(clip.summary().duration_us()),
                          package);
    for (const std::string& notice : package.notices) {
      std::cerr << name_ << ": " << notice << "\n";
    }
    if (package.subtitles.size() < wanted) {
      return absl::InvalidArgumentError(
          "not every file can be added, so the clip is unchanged");
    }
    return std::move(package.subtitles);
  }

  std::string name_;
  std::vector<std::string> files_;
  std::vector<std::string> removed_;
  std::string encoding_;
  bool json_ = false;
  std::vector<subtitles::Sidecar> sidecars_;
};

}  // namespace

std::unique_ptr<Command> MakeSubtitlesCommand() {
  return std::make_unique<SubtitlesCommand>();
}

}  // namespace segue
