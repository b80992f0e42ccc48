#include "tools/cluster/store_title.h"

#include <fcntl.h>

#include <memory>
#include <utility>
#include <vector>

#include "common/model/clip_record.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"
#include "tools/cluster/uploader.h"
#include "tools/packager/renditions.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

absl::StatusOr<VideoReader> OpenVideo(const Package& package) {
  ASSIGN_OR_RETURN(File opened, File::Open(package.video_path, O_RDONLY));
  return [file = std::make_shared<File>(std::move(opened))](
             int64_t offset, absl::Span<char> into) {
    return file->ReadAt(offset, into);
  };
}

absl::StatusOr<std::vector<RenditionSource>> OpenAll(
    std::vector<Package> packages) {
  std::vector<RenditionSource> sources;
  for (Package& package : packages) {
    ASSIGN_OR_RETURN(VideoReader read_video, OpenVideo(package));
    sources.push_back({.summary = package.summary,
                       .index = std::move(package.index),
                       .read_video = std::move(read_video)});
  }
  return sources;
}

// The packager's form of the callbacks, for one step.
std::function<bool(double)> During(TitleStep step,
                                   const TitleCallbacks& callbacks) {
  return [step, &callbacks](double share) {
    callbacks.progress(step, share);
    return !Interrupted() && !callbacks.cancelled();
  };
}

}  // namespace

absl::StatusOr<v1::Clip> StoreTitle(Connection& cluster, int64_t block_bytes,
                                    Package top, const TitleRequest& request,
                                    const std::string& scratch_dir,
                                    const TitleCallbacks& callbacks) {
  absl::StatusOr<Renditions> renditions =
      MakeRenditions(top, request.ladder, scratch_dir,
                     During(TitleStep::kMakingRenditions, callbacks));
  RETURN_IF_ERROR(Annotate(renditions.status(), request.begin.name()));
  for (const std::string& notice : renditions->notices) {
    callbacks.notice(notice);
  }
  if (request.ladder.empty()) renditions->lower = request.renditions;
  ClipSource source{.begin = request.begin,
                    .index = std::move(top.index),
                    .poster = std::move(top.poster),
                    .thumbnail_sheets = std::move(top.thumbnail_sheets),
                    .cancelled = callbacks.cancelled};
  ASSIGN_OR_RETURN(source.read_video, OpenVideo(top));
  ASSIGN_OR_RETURN(source.renditions, OpenAll(std::move(renditions->lower)));
  ASSIGN_OR_RETURN(source.alternates, OpenAll(std::move(top.alternates)));
  v1::ClipSummary& summary = *source.begin.mutable_summary();
  summary = top.summary;
  summary.clear_subtitles();
  for (Subtitles& subtitles : top.subtitles) {
    *summary.add_subtitles() = subtitles.track;
    source.subtitles.push_back(std::move(subtitles.text));
  }
  return UploadClip(cluster, block_bytes, source, [&](double share) {
    callbacks.progress(TitleStep::kStoring, share);
  });
}

absl::StatusOr<v1::Clip> StoreFile(Connection& cluster, int64_t block_bytes,
                                   const std::string& path,
                                   PackageOptions options,
                                   const TitleRequest& request,
                                   const std::string& scratch_dir,
                                   const TitleCallbacks& callbacks) {
  const std::string& name = request.begin.name();
  RETURN_IF_ERROR(CheckName(name));
  // The coordinator checks too, but packaging may take long.
  if (!request.begin.replace() && cluster.FindClip(name).ok()) {
    return NameTaken(name);
  }
  options.progress = During(TitleStep::kPackaging, callbacks);
  absl::StatusOr<Package> package = PackageFile(path, scratch_dir, options);
  RETURN_IF_ERROR(Annotate(package.status(), path));
  for (const std::string& notice : package->notices) callbacks.notice(notice);
  return StoreTitle(cluster, block_bytes, *std::move(package), request,
                    scratch_dir, callbacks);
}

}  // namespace segue
