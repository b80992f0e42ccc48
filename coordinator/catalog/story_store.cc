#include "coordinator/catalog/story_store.h"

#include <algorithm>
#include <functional>
#include <optional>
#include <string>

#include "absl/strings/str_cat.h"
#include "common/model/story.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr char kPrefix[] = "story/";
constexpr int kPageSize = 200;

std::string Key(const std::string& name) { return kPrefix + name; }

absl::Status Unknown(const std::string& name) {
  return absl::NotFoundError(absl::StrCat("there is no story named '", name,
                                          "'; `segue story list` shows them"));
}

absl::StatusOr<v1::Story> ParseStoredStory(absl::string_view bytes) {
  ASSIGN_OR_RETURN(v1::Story story, ParseRecord<v1::Story>(bytes));
  if (story.version() > kStoryVersion) {
    return absl::FailedPreconditionError(absl::StrCat(
        "story '", story.name(), "' was stored by a newer Segue; upgrade"));
  }
  return story;
}

// A caller of an earlier release would ignore the fields that it does not know,
// and so play the story wrongly.
absl::StatusOr<v1::GetStoryResponse> IfUnderstood(
    const v1::GetStoryRequest& request,
    absl::StatusOr<v1::GetStoryResponse> found) {
  const uint32_t understood = std::max(request.max_version(), 1U);
  if (!found.ok() || found->story().version() <= understood) return found;
  return absl::FailedPreconditionError(absl::StrCat(
      "story '", request.name(), "' is of version ", found->story().version(),
      ", and the caller's max_version is ", understood, "; upgrade it"));
}

std::optional<absl::Duration> LengthOf(const Catalog& catalog,
                                       const std::string& name) {
  const absl::StatusOr<EntryPtr> clip = catalog.FindLive(name);
  if (!clip.ok()) return std::nullopt;
  return absl::Microseconds((*clip)->record.summary().duration_us());
}

void Summarize(const v1::Story& story, v1::ListStoriesResponse::Entry& entry) {
  entry.set_name(story.name());
  entry.set_title(story.title());
  entry.set_description(story.description());
  entry.set_scenes(story.scenes_size());
  if (const v1::Story::Scene* first = FindScene(story, story.start())) {
    entry.set_first_clip(first->clip());
  }
}

}  // namespace

std::string StoryCountsKey(const std::string& name) {
  return "story-counts/" + name;
}

absl::StatusOr<v1::StoreStoryResponse> StoryStore::Store(
    const v1::StoreStoryRequest& request) {
  const v1::Story& story = request.story();
  std::optional<StoryFault> fault = FindStoryFault(story);
  if (!fault.has_value())
    fault =
        FindClipFault(story, std::bind_front(LengthOf, std::cref(catalog_)));
  if (fault.has_value()) {
    return absl::InvalidArgumentError(
        absl::StrCat(fault->place, ": ", fault->message));
  }
  v1::StoreStoryResponse response;
  response.set_replaced(store_.Get(Key(story.name())).ok());
  RETURN_IF_ERROR(
      store_.Write({{Key(story.name()), story.SerializeAsString()}}));
  return response;
}

absl::StatusOr<v1::GetStoryResponse> StoryStore::Get(
    const v1::GetStoryRequest& request) const {
  const absl::StatusOr<std::string> bytes = store_.Get(Key(request.name()));
  if (absl::IsNotFound(bytes.status())) return Unknown(request.name());
  RETURN_IF_ERROR(bytes.status());
  v1::GetStoryResponse response;
  ASSIGN_OR_RETURN(*response.mutable_story(), ParseStoredStory(*bytes));
  return response;
}

absl::StatusOr<v1::ListStoriesResponse> StoryStore::List(
    const v1::ListStoriesRequest& request) const {
  v1::ListStoriesResponse response;
  const absl::Status scanned = store_.ScanFrom(
      kPrefix, Key(request.page()),
      [&](absl::string_view, absl::string_view value) {
        ASSIGN_OR_RETURN(const v1::Story story, ParseStoredStory(value));
        if (response.stories_size() == kPageSize) {
          response.set_next_page(story.name());
          return absl::CancelledError("the page is full");
        }
        Summarize(story, *response.add_stories());
        return absl::OkStatus();
      });
  if (response.next_page().empty()) RETURN_IF_ERROR(scanned);
  return response;
}

absl::StatusOr<v1::RemoveStoryResponse> StoryStore::Remove(
    const v1::RemoveStoryRequest& request) {
  if (absl::IsNotFound(store_.Get(Key(request.name())).status())) {
    return Unknown(request.name());
  }
  RETURN_IF_ERROR(
      store_.Write({{Key(request.name()), std::nullopt},
                    {StoryCountsKey(request.name()), std::nullopt}}));
  return v1::RemoveStoryResponse();
}

void StoryStore::Serve(rpc::Server& server, EventLoop& loop) {
  server.Handle<v1::StoreStoryRequest, v1::StoreStoryResponse>(
      loop, std::bind_front(&StoryStore::Store, this));
  server.Handle<v1::GetStoryRequest, v1::GetStoryResponse>(
      loop, [this](const v1::GetStoryRequest& request) {
        return IfUnderstood(request, Get(request));
      });
  server.Handle<v1::ListStoriesRequest, v1::ListStoriesResponse>(
      loop, std::bind_front(&StoryStore::List, this));
  server.Handle<v1::RemoveStoryRequest, v1::RemoveStoryResponse>(
      loop, std::bind_front(&StoryStore::Remove, this));
}

}  // namespace segue
