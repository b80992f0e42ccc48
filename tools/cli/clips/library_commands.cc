// `segue get`, `segue ls` and `segue rm`.
#include <algorithm>
#include <iostream>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "tools/cli/clips/clip_json.h"
#include "tools/cli/clips/commands.h"
#include "tools/cli/framework/output_file.h"
#include "tools/cli/framework/progress.h"
#include "tools/cluster/downloader.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

class GetCommand final : public ClusterCommand {
  Description DescribeOwn() override {
    return {
        "get",
        "Write a clip's stored MP4",
        {"segue get --dir cluster talk -o talk.mp4"},
        {{"name", &name_, "The clip", true},
         {"-o,--output", &path_, "The file, or - for standard output", true}}};
  }

  absl::Status RunOn(Connection& cluster) override {
    ASSIGN_OR_RETURN(const v1::Clip clip, cluster.FindClip(name_));
    OutputFile output;
    RETURN_IF_ERROR(output.Open(path_));
    ASSIGN_OR_RETURN(const ClipIndex index, DownloadIndex(cluster, clip));
    Progress progress;
    RETURN_IF_ERROR(DownloadVideo(cluster, clip, index.proto(),
                                  [&](const absl::Cord& bytes, double share) {
                                    progress.Show(name_, share);
                                    return output.Append(bytes);
                                  }));
    RETURN_IF_ERROR(output.Commit());
    const v1::ClipSummary& summary = clip.summary();
    if (summary.audio_tracks_size() > 1 || summary.subtitles_size() > 0) {
      progress.Clear();
      std::cerr << name_
                << ": the MP4 has only the default sound, and no subtitles; "
                   "the clip's HLS has every track\n";
    }
    return absl::OkStatus();
  }

  std::string name_;
  std::string path_;
};

class LsCommand final : public ClusterCommand {
  Description DescribeOwn() override {
    return {"ls",
            "List the clips",
            {"segue ls --dir cluster"},
            {{"--all", &all_, "Also the scratch clips of benchmarks"},
             {"--json", &json_, "Report as JSON"}}};
  }

  absl::Status RunOn(Connection& cluster) override {
    std::vector<v1::Clip> clips;
    v1::ListClipsRequest request;
    request.set_include_scratch(all_);
    do {
      RETURN_IF_ERROR(CheckInterrupted());
      ASSIGN_OR_RETURN(const auto page,
                       cluster.Call<v1::ListClipsResponse>(request));
      clips.insert(clips.end(), page.clips().begin(), page.clips().end());
      request.set_page(page.next_page());
    } while (!request.page().empty());
    if (json_) {
      RETURN_IF_ERROR(AddChapters(cluster, clips));
      std::cout << ClipsAsJson(clips) << "\n";
    } else if (clips.empty()) {
      std::cerr << "No clips yet; `segue put` stores one.\n";
    } else {
      PrintTable(clips);
    }
    return absl::OkStatus();
  }

  // A listing leaves chapters out, so this asks for each packaged clip's
  // record.
  static absl::Status AddChapters(Connection& cluster,
                                  std::vector<v1::Clip>& clips) {
    for (v1::Clip& clip : clips) {
      if (!absl::StrContains(clip.summary().mime_type(), "/mp4")) continue;
      RETURN_IF_ERROR(CheckInterrupted());
      const absl::StatusOr<v1::Clip> whole = cluster.FindClip(clip.name());
      if (absl::IsNotFound(whole.status())) continue;
      RETURN_IF_ERROR(whole.status());
      if (whole->summary().chapters_size() > 0) clip = *whole;
    }
    return absl::OkStatus();
  }

  // The name goes last, where its width does not matter. Each lower rendition
  // has a row under its clip's.
  static void PrintTable(const std::vector<v1::Clip>& clips) {
    static constexpr char kRow[] = "%9s %10s %11s %10s %7s  %s\n";
    std::cout << absl::StrFormat(kRow, "LENGTH", "SIZE", "PEAK RATE", "PICTURE",
                                 "COPIES", "NAME");
    for (const v1::Clip& clip : clips) {
      const v1::ClipSummary& summary = clip.summary();
      std::cout << absl::StrFormat(
          kRow, FormatTime(absl::Microseconds(summary.duration_us())),
          FormatBytes(summary.video_bytes()),
          FormatRate(summary.peak_bytes_per_second()), Picture(summary),
          absl::StrFormat("%.3g", CopiesOf(clip.layout())), clip.name());
      for (const v1::Rendition& rendition : summary.renditions()) {
        const v1::ClipSummary& lower = rendition.summary();
        std::cout << absl::StrFormat(
            "%20s %11s %10s\n", FormatBytes(lower.video_bytes()),
            FormatRate(lower.peak_bytes_per_second()), Picture(lower));
      }
    }
  }

  static std::string Picture(const v1::ClipSummary& summary) {
    return summary.width() == 0
               ? "-"
               : absl::StrCat(summary.width(), "x", summary.height());
  }

  bool all_ = false;
  bool json_ = false;
};

class RmCommand final : public ClusterCommand {
  Description DescribeOwn() override {
    return {"rm",
            "Remove clips and free their space",
            {"segue rm --dir cluster talk"},
            {{"names", &names_, "The clips", true}}};
  }

  absl::Status RunOn(Connection& cluster) override {
    std::sort(names_.begin(), names_.end());
    names_.erase(std::unique(names_.begin(), names_.end()), names_.end());
    // Check every name first, so that nothing is removed if one is mistyped.
    for (const std::string& name : names_) {
      RETURN_IF_ERROR(cluster.FindClip(name).status());
    }
    for (const std::string& name : names_) {
      RETURN_IF_ERROR(CheckInterrupted());
      RETURN_IF_ERROR(cluster.RemoveClip(name));
    }
    return absl::OkStatus();
  }

  std::vector<std::string> names_;
};

}  // namespace

std::unique_ptr<Command> MakeGetCommand() {
  return std::make_unique<GetCommand>();
}
std::unique_ptr<Command> MakeLsCommand() {
  return std::make_unique<LsCommand>();
}
std::unique_ptr<Command> MakeRmCommand() {
  return std::make_unique<RmCommand>();
}

}  // namespace segue
