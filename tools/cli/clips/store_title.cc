#include "tools/cli/clips/store_title.h"

#include <fcntl.h>

#include <iostream>
#include <memory>
#include <utility>

#include "common/model/clip_summary.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "tools/cli/framework/progress.h"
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

}  // namespace

absl::StatusOr<v1::Clip> StoreTitle(Connection& cluster, int64_t block_bytes,
                                    v1::UploadRequest::Begin begin, Package top,
                                    const packager::LadderRequest& ladder,
                                    const std::string& scratch_dir) {
  const std::string name = begin.name();
  Progress progress;
  absl::StatusOr<Renditions> renditions =
      MakeRenditions(top, ladder, scratch_dir, [&](double share) {
        progress.Show(name + ": making renditions", share);
        return !Interrupted();
      });
  RETURN_IF_ERROR(Annotate(renditions.status(), name));
  progress.Clear();
  for (const std::string& notice : renditions->notices) {
    std::cerr << name << ": " << notice << "\n";
  }
  ClipSource source{.begin = std::move(begin)};
  ASSIGN_OR_RETURN(source.read_video, OpenVideo(top));
  *source.begin.mutable_summary() = top.summary;
  source.index = std::move(top.index);
  source.poster = std::move(top.poster);
  for (Package& lower : renditions->lower) {
    ASSIGN_OR_RETURN(VideoReader read_video, OpenVideo(lower));
    source.renditions.push_back({.summary = lower.summary,
                                 .index = std::move(lower.index),
                                 .read_video = std::move(read_video)});
  }
  return UploadClip(cluster, block_bytes, source, [&](double share) {
    progress.Show(name + ": storing", share);
  });
}

void PrintStored(const v1::Clip& clip) {
  std::cout << "Stored " << clip.name() << ": "
            << FormatTime(absl::Microseconds(clip.summary().duration_us()))
            << ", " << FormatBytes(clip.summary().video_bytes()) << "\n";
  for (const v1::Rendition& rendition : clip.summary().renditions()) {
    const v1::ClipSummary& lower = rendition.summary();
    std::cout << "  and " << lower.width() << "x" << lower.height() << " at "
              << FormatRate(static_cast<double>(MeanBitsPerSecond(lower)) / 8)
              << ", " << FormatBytes(lower.video_bytes()) << "\n";
  }
  std::cout.flush();
}

}  // namespace segue
