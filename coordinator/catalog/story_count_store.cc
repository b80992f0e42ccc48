#include "coordinator/catalog/story_count_store.h"

#include <algorithm>
#include <map>
#include <string>

#include "absl/strings/str_cat.h"
#include "common/model/story_counts.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr char kBatchesKey[] = "story-batches";

// An absent record is an empty one.
template <typename Record>
absl::StatusOr<Record> Load(const RecordStore& store, const std::string& key) {
  const absl::StatusOr<std::string> bytes = store.Get(key);
  if (absl::IsNotFound(bytes.status())) return Record();
  RETURN_IF_ERROR(bytes.status());
  ASSIGN_OR_RETURN(Record record, ParseRecord<Record>(*bytes));
  if (record.version() > kStoryCountsVersion) {
    return absl::FailedPreconditionError(absl::StrCat(
        "the record '", key, "' was stored by a newer Segue; upgrade"));
  }
  return record;
}

// Notes the batch as its sender's last. Returns false if it is not new.
bool NoteIfNew(const v1::AddStoryCountsRequest& batch, v1::StoryBatches& seen) {
  auto& batches = *seen.mutable_batches();
  const auto last = std::find_if(
      batches.begin(), batches.end(),
      [&](const auto& noted) { return noted.sender() == batch.sender(); });
  if (last != batches.end()) {
    if (last->sequence() >= batch.sequence()) return false;
    batches.erase(last);
  }
  if (batches.size() >= StoryCountStore::kMaxSenders) {
    batches.erase(batches.begin());
  }
  v1::StoryBatches::Batch& noted = *batches.Add();
  noted.set_sender(batch.sender());
  noted.set_sequence(batch.sequence());
  return true;
}

}  // namespace

absl::StatusOr<int64_t> StoryCountStore::Add(
    const std::vector<v1::AddStoryCountsRequest>& batches) {
  ASSIGN_OR_RETURN(auto seen, Load<v1::StoryBatches>(store_, kBatchesKey));
  std::map<std::string, v1::StoryCounts> added;
  for (const v1::AddStoryCountsRequest& batch : batches) {
    if (!NoteIfNew(batch, seen)) continue;
    for (const auto& [name, counts] : batch.stories()) {
      AddCounts(counts, added[name]);
    }
  }
  if (added.empty()) return 0;
  seen.set_version(kStoryCountsVersion);
  RecordStore::Changes changes = {{kBatchesKey, seen.SerializeAsString()}};
  auto bytes = static_cast<int64_t>(seen.ByteSizeLong());
  for (const auto& [name, more] : added) {
    const absl::StatusOr<v1::StoryCounts> merged = Merged(name, more);
    const absl::Status& status = merged.status();
    if (absl::IsNotFound(status)) continue;
    // Trying again would not help, and would hold up the other stories.
    if (absl::IsFailedPrecondition(status) || absl::IsDataLoss(status)) {
      LogWarning("cannot count a story's steps",
                 {{"story", name}, {"cause", status.message()}});
      continue;
    }
    RETURN_IF_ERROR(status);
    changes.emplace_back(StoryCountsKey(name), merged->SerializeAsString());
    bytes += static_cast<int64_t>(merged->ByteSizeLong());
  }
  RETURN_IF_ERROR(store_.Write(changes));
  return bytes;
}

absl::StatusOr<v1::GetStoryStatsResponse> StoryCountStore::Get(
    const v1::GetStoryStatsRequest& request) const {
  ASSIGN_OR_RETURN(const v1::Story story, FindStory(request.name()));
  ASSIGN_OR_RETURN(const auto counts,
                   Load<v1::StoryCounts>(store_, StoryCountsKey(story.name())));
  return StatsOf(story, counts);
}

absl::StatusOr<v1::ResetStoryStatsResponse> StoryCountStore::Reset(
    const v1::ResetStoryStatsRequest& request) {
  RETURN_IF_ERROR(FindStory(request.name()).status());
  const std::string key = StoryCountsKey(request.name());
  const absl::Status old = Load<v1::StoryCounts>(store_, key).status();
  if (!absl::IsDataLoss(old)) RETURN_IF_ERROR(old);
  // A restore would fill in an absent record from its backup.
  v1::StoryCounts none;
  none.set_version(kStoryCountsVersion);
  RETURN_IF_ERROR(store_.Write({{key, none.SerializeAsString()}}));
  return v1::ResetStoryStatsResponse();
}

absl::StatusOr<v1::Story> StoryCountStore::FindStory(
    const std::string& name) const {
  v1::GetStoryRequest request;
  request.set_name(name);
  ASSIGN_OR_RETURN(v1::GetStoryResponse found, stories_.Get(request));
  return std::move(*found.mutable_story());
}

// Fitting the sum to the story keeps the record about as small as the story.
absl::StatusOr<v1::StoryCounts> StoryCountStore::Merged(
    const std::string& name, const v1::StoryCounts& more) const {
  ASSIGN_OR_RETURN(const v1::Story story, FindStory(name));
  ASSIGN_OR_RETURN(auto counts,
                   Load<v1::StoryCounts>(store_, StoryCountsKey(name)));
  AddCounts(more, counts);
  return FitCounts(counts, story);
}

}  // namespace segue
