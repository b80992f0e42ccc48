#include <fcntl.h>

#include <algorithm>
#include <filesystem>
#include <iostream>
#include <map>

#include "absl/strings/str_cat.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "tools/cli/clips/clip_json.h"
#include "tools/cli/clips/commands.h"
#include "tools/cli/clips/subtitle_flags.h"
#include "tools/cli/clips/title_report.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/cluster/store_title.h"
#include "tools/packager/packager.h"
#include "tools/system/interrupt.h"
#include "tools/system/scratch_dir.h"

namespace segue {
namespace {

namespace fs = std::filesystem;

struct Input {
  std::string path;
  std::string name;
  // True if found in a folder. It is then skipped if it is not video.
  bool optional = false;
};

// Adds the folder's files, each named by its relative path without extension.
absl::Status AddFolder(const fs::path& folder, std::vector<Input>& inputs) {
  std::vector<fs::path> files;
  std::error_code error;
  for (fs::recursive_directory_iterator at(folder, error), end;
       !error && at != end; at.increment(error)) {
    std::error_code ignored;
    if (at->path().filename().string().starts_with('.')) {
      at.disable_recursion_pending();
    } else if (at->is_regular_file(ignored)) {
      files.push_back(at->path());
    }
  }
  if (error) return absl::ErrnoToStatus(error.value(), folder.string());
  std::sort(files.begin(), files.end());
  for (const fs::path& file : files) {
    inputs.push_back(
        {file, file.lexically_relative(folder).replace_extension(), true});
  }
  return absl::OkStatus();
}

class PutCommand final : public ClusterCommand {
  Description DescribeOwn() override {
    return {
        "put",
        "Package video files and store them",
        {"segue put --dir cluster talk.mov --name talk",
         "segue put --dir cluster talk.mov --renditions 720p:3M,360p:800k",
         "segue put --dir cluster talk.mov --subtitles de=talk.srt",
         "segue put --dir cluster ~/Videos"},
        {{"files", &paths_, "Files or folders", true},
         {"--name", &name_,
          "For one file; by default its name without the ending"},
         {"--replace", &replace_, "Take the name over if it is in use"},
         {"--renditions", &ladder_text_,
          "Add lower qualities: auto, or a list such as 720p:3M,360p:800k"},
         {"--audio-track", &audio_track_,
          "The only sound track to keep, from 1; by default all are kept"},
         {"--default-audio-track", &audio_track_,
          "Keep all, and play this one unless a viewer asks for another"},
         {"--subtitles", &subtitles_,
          "An SRT, WebVTT or ASS file: de=talk.srt or talk.de.srt; repeatable"},
         {"--subtitle-encoding", &package_.subtitle_encoding,
          "Of subtitles that are not Unicode; by default Windows-1252"},
         {"--salvage", &package_.salvage,
          "Keep the playable part of a file that was cut short"},
         {"--common-encoding", &package_.common_encoding,
          "Convert to the one encoding that any player can switch within"},
         {"--layout", &layout_name_,
          "stripe, overlapping or one-disk; by default the policy's"},
         {"--copies", &copies_, "Of each byte; by default the policy's"},
         {"--chunk", &chunk_, "The size of overlapping chunks, such as 2MiB"},
         {"--overlap", &overlap_, "How much of each is also in the next"},
         {"--json", &json_, "Report the stored clips as JSON"}}};
  }

  absl::Status Prepare() override {
    const std::map<std::string, v1::LayoutChoice::Kind> kinds = {
        {"", v1::LayoutChoice::KIND_UNSPECIFIED},
        {"stripe", v1::LayoutChoice::KIND_STRIPE},
        {"overlapping", v1::LayoutChoice::KIND_OVERLAPPING},
        {"one-disk", v1::LayoutChoice::KIND_ONE_DISK}};
    if (!kinds.contains(layout_name_)) {
      return UsageError("--layout is stripe, overlapping or one-disk");
    }
    if (Given("--copies") && copies_ < 1)
      return UsageError("--copies is at least 1");
    package_.only_audio_track = Given("--audio-track");
    if (package_.only_audio_track && Given("--default-audio-track")) {
      return UsageError(
          "give --audio-track or --default-audio-track, not both");
    }
    if (package_.only_audio_track || Given("--default-audio-track")) {
      package_.audio_track = audio_track_;
    }
    if (Given("--renditions")) {
      ASSIGN_OR_RETURN(ladder_, ForFlag("--renditions",
                                        packager::ParseLadder(ladder_text_)));
    }
    layout_.set_kind(kinds.at(layout_name_));
    layout_.set_copies(copies_);
    if (Given("--chunk")) {
      ASSIGN_OR_RETURN(const int64_t bytes,
                       ForFlag("--chunk", ParseBytes(chunk_)));
      layout_.set_chunk_bytes(bytes);
    }
    if (Given("--overlap")) {
      ASSIGN_OR_RETURN(const int64_t bytes,
                       ForFlag("--overlap", ParseBytes(overlap_)));
      layout_.set_overlap_bytes(bytes);
    }
    RETURN_IF_ERROR(FindInputs());
    if (!subtitles_.empty() && inputs_.size() != 1) {
      return UsageError("--subtitles is for a single file");
    }
    ASSIGN_OR_RETURN(
        package_.subtitles,
        ReadSubtitleFlags(subtitles_, package_.subtitle_encoding, paths_[0]));
    return absl::OkStatus();
  }

  absl::Status FindInputs() {
    for (const std::string& path : paths_) {
      if (std::error_code ignored; fs::is_directory(path, ignored)) {
        RETURN_IF_ERROR(AddFolder(path, inputs_));
      } else {
        RETURN_IF_ERROR(File::Open(path, O_RDONLY | O_NONBLOCK).status());
        inputs_.push_back({path, fs::path(path).stem()});
      }
    }
    if (Given("--name")) {
      if (inputs_.size() != 1) return UsageError("--name is for a single file");
      inputs_[0].name = name_;
    }
    // Files that would share a name keep their extensions.
    std::map<std::string, int> uses;
    for (const Input& input : inputs_) ++uses[input.name];
    for (Input& input : inputs_) {
      if (uses[input.name] > 1) input.name += fs::path(input.path).extension();
    }
    return absl::OkStatus();
  }

  absl::Status RunOn(Connection& cluster) override {
    ASSIGN_OR_RETURN(const v1::GetStatusResponse status, cluster.Status());
    std::vector<v1::Clip> stored;
    int failures = 0;
    for (const Input& input : inputs_) {
      const absl::StatusOr<v1::Clip> clip =
          Put(cluster, status.block_bytes(), input);
      RETURN_IF_ERROR(CheckInterrupted());
      if (clip.ok()) {
        stored.push_back(*clip);
        if (!json_) PrintStored(*clip);
      } else if (inputs_.size() == 1) {
        return clip.status();
      } else {
        const bool skipped =
            input.optional && absl::IsInvalidArgument(clip.status());
        failures += skipped ? 0 : 1;
        std::cerr << (skipped ? "Skipped: " : "Failed: ")
                  << clip.status().message() << "\n";
      }
    }
    if (json_) std::cout << ClipsAsJson(stored) << "\n";
    if (failures > 0) {
      return absl::UnknownError(absl::StrCat(failures, " of ", inputs_.size(),
                                             " files were not stored"));
    }
    return stored.empty() ? absl::NotFoundError("found no video to store")
                          : absl::OkStatus();
  }

  absl::StatusOr<v1::Clip> Put(Connection& cluster, int64_t block_bytes,
                               const Input& input) {
    TitleRequest request{.ladder = ladder_};
    request.begin.set_name(input.name);
    request.begin.set_replace(replace_);
    *request.begin.mutable_layout() = layout_;
    ASSIGN_OR_RETURN(const ScratchDir scratch, ScratchDir::Create());
    return StoreFile(cluster, block_bytes, input.path, package_, request,
                     scratch.path(), ReportOnTerminal(input.name));
  }

  std::vector<std::string> paths_;
  std::string name_;
  bool replace_ = false;
  std::string ladder_text_;
  packager::LadderRequest ladder_;
  int audio_track_ = 1;
  std::vector<std::string> subtitles_;
  PackageOptions package_;
  std::string layout_name_;
  int copies_ = 0;
  std::string chunk_;
  std::string overlap_;
  bool json_ = false;
  v1::LayoutChoice layout_;
  std::vector<Input> inputs_;
};

}  // namespace

std::unique_ptr<Command> MakePutCommand() {
  return std::make_unique<PutCommand>();
}

}  // namespace segue
