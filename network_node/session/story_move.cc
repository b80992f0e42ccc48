#include "network_node/session/story_move.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/model/story.h"

namespace segue {
namespace {

using Scene = v1::Story::Scene;

// How far a paced viewer may be behind its latest piece: the lead with which
// media is sent, and a round trip.
constexpr absl::Duration kPacedLag = absl::Milliseconds(1500);

const Scene* NamedScene(const v1::Story& story, const Scene* playing,
                        const StoryWish& wish) {
  if (!wish.scene.empty()) return FindScene(story, wish.scene);
  return playing != nullptr ? playing : FindScene(story, story.start());
}

std::optional<int> OpenChoiceTo(const std::string& to,
                                const StoryPlace& place) {
  for (int i = 0; i < place.scene->choices_size(); ++i) {
    const v1::Story::Choice& choice = place.scene->choices(i);
    if (choice.to() == to &&
        IsOpen(*place.scene, choice, place.variables, place.on_screen)) {
      return i;
    }
  }
  return std::nullopt;
}

absl::StatusOr<StoryMove> TakeChoice(const v1::Story& story,
                                     const StoryPlace& place, int index) {
  const Scene& scene = *place.scene;
  if (index < 0 || index >= scene.choices_size()) {
    return absl::NotFoundError(absl::StrCat(
        "scene '", scene.name(), "' has no choice ", index, "; it has ",
        scene.choices_size(), ", which are counted from 0"));
  }
  const v1::Story::Choice& choice = scene.choices(index);
  if (!IsOpen(scene, choice, place.variables, place.on_screen)) {
    return absl::FailedPreconditionError(absl::StrCat(
        "choice ", index, " of scene '", scene.name(), "' is closed: ",
        AllHold(choice.conditions(), place.variables)
            ? "this is outside its time window"
            : "its conditions do not hold"));
  }
  return StoryMove{FindScene(story, choice.to()),
                   AfterChoice(choice, place.variables), &scene, index};
}

}  // namespace

absl::StatusOr<StoryMove> PlanStoryMove(const v1::Story& story,
                                        const StoryPlace& place,
                                        const StoryWish& wish) {
  StoryPlace named = place;
  named.scene = NamedScene(story, place.scene, wish);
  if (named.scene == nullptr) {
    return absl::NotFoundError(absl::StrCat(
        "story '", story.name(), "' has no scene named '", wish.scene, "'"));
  }
  // Nothing says where the viewer is in a scene that is not being sent.
  if (named.scene != place.scene) named.on_screen = {};
  if (wish.choice.has_value()) return TakeChoice(story, named, *wish.choice);
  if (wish.may_imply_choice && place.scene != nullptr) {
    if (const std::optional<int> index = OpenChoiceTo(wish.scene, place)) {
      return TakeChoice(story, place, *index);
    }
  }
  return StoryMove{named.scene, std::move(named.variables)};
}

const Scene* DestinationOf(const v1::Story& story, const Scene* playing,
                           const StoryWish& wish) {
  const Scene* const named = NamedScene(story, playing, wish);
  if (named == nullptr || !wish.choice.has_value()) return named;
  return *wish.choice >= 0 && *wish.choice < named->choices_size()
             ? FindScene(story, named->choices(*wish.choice).to())
             : nullptr;
}

void ScreenEstimate::Begin(absl::Duration at, bool adaptive) {
  adaptive_ = adaptive;
  begun_at_ = sent_until_ = at;
  // An adaptive player may hold more than this run has sent: an opening.
  span_ = adaptive ? ClipSpan() : ClipSpan{at, at};
}

void ScreenEstimate::Sent(absl::Duration clip_end) {
  const absl::Duration before = std::exchange(sent_until_, clip_end);
  if (adaptive_) return;
  span_ = clip_end >= begun_at_
              ? ClipSpan{std::max(begun_at_, before - kPacedLag), clip_end}
              : ClipSpan{clip_end, std::min(begun_at_, before + kPacedLag)};
}

void ScreenEstimate::Finish() {
  // A rewind comes to rest at the clip's start.
  if (adaptive_ || sent_until_ < begun_at_) return;
  span_ = {absl::InfiniteDuration(), absl::InfiniteDuration()};
}

}  // namespace segue
