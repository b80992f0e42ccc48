#include "tools/cli/clips/stored_title.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "common/model/clip_summary.h"
#include "common/runtime/status.h"
#include "segue/v1/admin.pb.h"
#include "tools/cli/clips/title_report.h"
#include "tools/cli/framework/output_file.h"
#include "tools/cli/framework/progress.h"
#include "tools/cluster/downloader.h"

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

}  // namespace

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

absl::StatusOr<v1::Clip> StoreAgain(Connection& cluster, const v1::Clip& old,
                                    Package top, TitleRequest request,
                                    const std::string& scratch_dir) {
  ASSIGN_OR_RETURN(const v1::GetStatusResponse status, cluster.Status());
  v1::UploadRequest::Begin& begin = request.begin;
  begin.set_name(old.name());
  begin.set_replace(true);
  begin.set_replaces_id(old.id());
  *begin.mutable_layout() = SameLayout(old);
  if (old.expires_unix_us() > 0) {
    begin.set_lifetime_us(old.expires_unix_us() - old.created_unix_us());
  }
  ASSIGN_OR_RETURN(
      v1::Clip clip,
      StoreTitle(cluster, status.block_bytes(), std::move(top), request,
                 scratch_dir, ReportOnTerminal(old.name())));
  // An upload cannot ask for more than one copy of overlapping chunks.
  if (clip.layout().copies() == LastingCopies(old)) return clip;
  v1::SetCopiesRequest copies;
  copies.set_clip(old.name());
  copies.set_copies(LastingCopies(old));
  RETURN_IF_ERROR(
      Annotate(cluster.Call<v1::SetCopiesResponse>(copies).status(),
               "the clip is stored, but with another number of copies"));
  return cluster.FindClip(old.name());
}

}  // namespace segue
