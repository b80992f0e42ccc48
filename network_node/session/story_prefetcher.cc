#include "network_node/session/story_prefetcher.h"

#include <algorithm>
#include <utility>

#include "common/model/story.h"

namespace segue {
namespace {

// This much of a scene is prefetched, which leaves the schedule time to place
// the reads that follow.
constexpr absl::Duration kPrefetchTime = absl::Milliseconds(1500);
constexpr int64_t kMaxPrefetchBytes = 4 << 20;
// A choice is prefetched from this long before its window opens, and kept for
// this long after the stream, which is ahead of the viewer, has passed its end.
constexpr absl::Duration kBeforeWindow = absl::Seconds(10);
constexpr absl::Duration kAfterWindow = absl::Seconds(2);

}  // namespace

Cue CueOf(const v1::Story::Scene& scene) {
  Cue cue{.clip = scene.clip(), .at = absl::Microseconds(scene.from_us())};
  if (scene.until_us() > 0) cue.until = absl::Microseconds(scene.until_us());
  return cue;
}

void StoryPrefetcher::Enter(const v1::Story& story, const Scene& scene,
                            const StoryVariables& variables,
                            absl::Duration at) {
  story_ = &story;
  current_ = &scene;
  variables_ = variables;
  following_ =
      std::any_of(scene.choices().begin(), scene.choices().end(),
                  [](const v1::Story::Choice& choice) {
                    return choice.from_us() > 0 || choice.until_us() > 0;
                  });
  open_before_ = std::exchange(open_, OpenScenes(at));
  Refresh();
}

void StoryPrefetcher::Reach(absl::Duration at) {
  if (!following_) return;
  std::vector<std::string> open = OpenScenes(at);
  if (open == open_) return;
  open_ = std::move(open);
  context_.loop.Post(lifetime_.Guard([this] { Refresh(); }));
}

// The default comes first.
std::vector<std::string> StoryPrefetcher::OpenScenes(absl::Duration at) const {
  std::vector<std::string> open;
  const std::string& following = DefaultScene(*current_, variables_);
  if (!following.empty()) open.push_back(following);
  for (const v1::Story::Choice& choice : current_->choices()) {
    if (IsOpen(*current_, choice, variables_,
               {at - kAfterWindow, at + kBeforeWindow})) {
      open.push_back(choice.to());
    }
  }
  return open;
}

void StoryPrefetcher::Refresh() {
  std::vector<std::string> wanted = open_;
  // The viewer is a little behind the stream, and may yet take a choice of the
  // scene before.
  wanted.insert(wanted.end(), open_before_.begin(), open_before_.end());
  std::erase_if(held_, [&](const auto& entry) {
    return std::ranges::find(wanted, entry.first) == wanted.end();
  });
  for (const std::string& name : wanted) {
    const Scene* next = FindScene(*story_, name);
    if (next == nullptr || !held_.try_emplace(name).second) continue;
    context_.clip_cache.Find(
        next->clip(),
        lifetime_.Guard([this, next](const absl::StatusOr<ClipPtr>& clip) {
          // A missing clip is reported if the viewer goes there.
          if (clip.ok()) Prefetch(*next, *clip);
        }));
  }
}

void StoryPrefetcher::Prefetch(const Scene& scene, const ClipPtr& clip) {
  const auto held = held_.find(scene.name());
  if (held == held_.end() || !held->second.empty()) return;
  const ClipIndex& index = clip->index;
  const int first = index.KeyframeAtOrBefore(CueOf(scene).at);
  const int last = index.FragmentAtTime(index.Time(first) + kPrefetchTime);
  const int64_t begin = index.Offset(first);
  const int64_t end = clip->BlockEnd(
      std::min(index.Offset(last + 1), begin + kMaxPrefetchBytes) - 1);
  for (int64_t at = begin; at < end; at = held->second.back()->end()) {
    std::unique_ptr<Fetch> fetch = context_.fetcher.Prefetch(clip, at, end);
    if (fetch == nullptr) return;
    held->second.push_back(std::move(fetch));
  }
}

}  // namespace segue
