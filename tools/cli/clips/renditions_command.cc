// `segue renditions`, which stores a clip again with other lower renditions.
#include <iostream>

#include "absl/strings/str_cat.h"
#include "common/model/clip_summary.h"
#include "common/runtime/status.h"
#include "segue/v1/admin.pb.h"
#include "tools/cli/clips/clip_json.h"
#include "tools/cli/clips/commands.h"
#include "tools/cli/clips/title_report.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/cli/framework/output_file.h"
#include "tools/cli/framework/progress.h"
#include "tools/cluster/downloader.h"
#include "tools/cluster/store_title.h"
#include "tools/system/scratch_dir.h"

namespace segue {
namespace {

// Leaves out the copies that the clip has only while it is popular.
uint32_t LastingCopies(const v1::Clip& clip) {
  return clip.layout().copies() - clip.hot_copies();
}

v1::LayoutChoice SameLayout(const v1::Clip& clip) {
  const v1::ClipLayout& layout = clip.layout();
  v1::LayoutChoice choice;
  if (layout.segment_bytes() == 0 && layout.overlap_bytes() > 0) {
    choice.set_kind(v1::LayoutChoice::KIND_OVERLAPPING);
    choice.set_chunk_bytes(layout.chunk_bytes());
    choice.set_overlap_bytes(layout.overlap_bytes());
    return choice;
  }
  choice.set_kind(layout.segment_bytes() > 0 ? v1::LayoutChoice::KIND_ONE_DISK
                                             : v1::LayoutChoice::KIND_STRIPE);
  choice.set_copies(LastingCopies(clip));
  return choice;
}

// Returns one of the clip's MP4 files with its index and summary.
absl::StatusOr<Package> DownloadFile(Connection& cluster, const v1::Clip& clip,
                                     int file, const std::string& scratch_dir) {
  Package package{
      .video_path = absl::StrCat(scratch_dir, "/stored-", file, ".mp4"),
      .summary = RenditionSummary(clip.summary(), file)};
  ASSIGN_OR_RETURN(package.index, DownloadStoredIndex(cluster, clip, file));
  OutputFile video;
  RETURN_IF_ERROR(video.Open(package.video_path));
  Progress progress;
  RETURN_IF_ERROR(DownloadVideo(
      cluster, clip, package.index,
      [&](const absl::Cord& bytes, double share) {
        progress.Show(clip.name() + ": fetching", share);
        return video.Append(bytes);
      },
      file));
  RETURN_IF_ERROR(video.Commit());
  package.index.clear_block_crc32c();
  return package;
}

// Returns all but the lower renditions, as the packager made it.
absl::StatusOr<Package> DownloadTop(Connection& cluster, const v1::Clip& clip,
                                    const std::string& scratch_dir) {
  const v1::ClipSummary& summary = clip.summary();
  ASSIGN_OR_RETURN(Package top, DownloadFile(cluster, clip, 0, scratch_dir));
  top.summary.clear_renditions();
  ASSIGN_OR_RETURN(top.poster,
                   DownloadBytes(cluster, clip,
                                 summary.video_bytes() + summary.index_bytes(),
                                 summary.poster_bytes()));
  for (int track = 1; track < summary.audio_tracks_size(); ++track) {
    ASSIGN_OR_RETURN(
        Package alternate,
        DownloadFile(cluster, clip, AudioFileNumber(summary, track),
                     scratch_dir));
    top.alternates.push_back(std::move(alternate));
  }
  for (const v1::SubtitleTrack& track : summary.subtitles()) {
    ASSIGN_OR_RETURN(std::string text,
                     DownloadBytes(cluster, clip, track.text().offset(),
                                   track.text().bytes()));
    top.subtitles.push_back({track, std::move(text)});
  }
  for (const v1::ByteRange& place : summary.thumbnails().sheets()) {
    ASSIGN_OR_RETURN(
        std::string sheet,
        DownloadBytes(cluster, clip, place.offset(), place.bytes()));
    top.thumbnail_sheets.push_back(std::move(sheet));
  }
  return top;
}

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
    ASSIGN_OR_RETURN(const v1::GetStatusResponse status, cluster.Status());
    ASSIGN_OR_RETURN(const ScratchDir scratch, ScratchDir::Create());
    ASSIGN_OR_RETURN(Package top, DownloadTop(cluster, old, scratch.path()));
    v1::UploadRequest::Begin begin;
    begin.set_name(name_);
    begin.set_replace(true);
    begin.set_replaces_id(old.id());
    *begin.mutable_layout() = SameLayout(old);
    if (old.expires_unix_us() > 0) {
      begin.set_lifetime_us(old.expires_unix_us() - old.created_unix_us());
    }
    ASSIGN_OR_RETURN(
        v1::Clip clip,
        StoreTitle(cluster, status.block_bytes(), std::move(top),
                   {begin, ladder_}, scratch.path(), ReportOnTerminal(name_)));
    // An upload cannot ask for more than one copy of overlapping chunks.
    if (clip.layout().copies() != LastingCopies(old)) {
      v1::SetCopiesRequest request;
      request.set_clip(name_);
      request.set_copies(LastingCopies(old));
      RETURN_IF_ERROR(Annotate(
          cluster.Call<v1::SetCopiesResponse>(request).status(),
          "the renditions are stored, but with another number of copies"));
      return cluster.FindClip(name_);
    }
    return clip;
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
