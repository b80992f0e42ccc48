#include "network_node/session/story_links.h"

#include <algorithm>
#include <utility>

#include "common/model/clip_record.h"
#include "common/model/story.h"

namespace segue {
namespace {

using security::AccessScope;

constexpr absl::Duration kFreshFor = absl::Seconds(2);
constexpr absl::Duration kFirstTimeout = absl::Seconds(3);
// A jump may be waiting, and the old answer will do.
constexpr absl::Duration kRefreshTimeout = absl::Milliseconds(100);
constexpr size_t kMaxStories = 10000;

bool IsUnfilled(const AccessScope::Link& link) {
  return link.token.kind == security::SignedToken::Kind::kStory &&
         link.clips == nullptr;
}

}  // namespace

bool StoryLinks::NeedsFilling(const AccessScope& scope) {
  return std::ranges::any_of(scope.links, IsUnfilled);
}

void StoryLinks::Fill(AccessScope scope, Done done) {
  const auto next = std::ranges::find_if(scope.links, IsUnfilled);
  if (next == scope.links.end()) {
    return loop_.Post(
        lifetime_.Guard(std::bind_front(std::move(done), std::move(scope))));
  }
  Find(next->token.name,
       [this, scope, at = next - scope.links.begin(),
        done = std::move(done)](const absl::StatusOr<Clips>& clips) mutable {
         if (!clips.ok()) {
           return loop_.Post(lifetime_.Guard(
               std::bind_front(std::move(done), clips.status())));
         }
         scope.links[at].clips = *clips;
         Fill(std::move(scope), std::move(done));
       });
}

void StoryLinks::FindStory(
    const std::string& name,
    std::function<void(absl::StatusOr<StoryPtr>)> found) {
  Find(name, [this, name,
              found = std::move(found)](const absl::StatusOr<Clips>& clips) {
    if (!clips.ok()) return found(clips.status());
    const auto known = stories_.find(name);
    if (known == stories_.end() || known->second.record == nullptr) {
      return found(
          absl::NotFoundError("there is no story named '" + name + "'"));
    }
    found(known->second.record);
  });
}

void StoryLinks::Find(const std::string& name, Found found) {
  if (!CheckName(name).ok()) {
    return found(std::make_shared<const std::set<std::string>>());
  }
  if (stories_.size() >= kMaxStories) {
    std::erase_if(stories_, [](const auto& known) {
      return known.second.waiting.empty();
    });
  }
  Story& story = stories_[name];
  if (MonotonicNow() < story.fresh_until) return found(story.clips);
  story.waiting.push_back(std::move(found));
  if (story.waiting.size() > 1) return;
  const v1::GetStoryRequest request = RequestForStory(name);
  story.call = coordinator_.Call<v1::GetStoryResponse>(
      request, story.clips == nullptr ? kFirstTimeout : kRefreshTimeout,
      [&story](const absl::StatusOr<v1::GetStoryResponse>& reply) {
        if (reply.ok() || absl::IsNotFound(reply.status())) {
          const v1::GetStoryResponse answer =
              reply.value_or(v1::GetStoryResponse());
          std::set<std::string> clips;
          for (const v1::Story::Scene& scene : answer.story().scenes()) {
            clips.insert(scene.clip());
          }
          story.record = reply.ok()
                             ? std::make_shared<v1::Story>(answer.story())
                             : nullptr;
          story.clips =
              std::make_shared<std::set<std::string>>(std::move(clips));
        }
        absl::StatusOr<Clips> result = story.clips;
        if (story.clips == nullptr) {
          result = reply.status();
        } else {
          story.fresh_until = MonotonicNow() + kFreshFor;
        }
        for (const Found& waiter : std::exchange(story.waiting, {})) {
          waiter(result);
        }
      });
}

}  // namespace segue
