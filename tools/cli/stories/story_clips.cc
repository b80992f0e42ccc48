#include "tools/cli/stories/story_clips.h"

#include <map>
#include <optional>
#include <string>

#include "common/runtime/status.h"

namespace segue {

absl::Status CheckStoryClips(Connection& cluster, const StoryFile& file) {
  std::map<std::string, std::optional<absl::Duration>> lengths;
  for (const v1::Story::Scene& scene : file.story.scenes()) {
    if (!lengths.try_emplace(scene.clip()).second) continue;
    const absl::StatusOr<v1::Clip> clip = cluster.FindClip(scene.clip());
    if (absl::IsNotFound(clip.status())) continue;
    RETURN_IF_ERROR(clip.status());
    lengths[scene.clip()] = absl::Microseconds(clip->summary().duration_us());
  }
  const std::optional<StoryFault> fault = FindClipFault(
      file.story, [&](const std::string& clip) { return lengths[clip]; });
  return fault ? file.Error(*fault) : absl::OkStatus();
}

}  // namespace segue
