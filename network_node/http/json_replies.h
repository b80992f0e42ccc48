// Every JSON document that a network node sends. Times are in seconds unless
// their name says otherwise.
#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace segue {
struct Run;
}
namespace segue::v1 {
class Clip;
class GetStatusResponse;
class GetStoryStatsResponse;
class GetTableResponse;
class ListClipsResponse;
class ListStoriesResponse;
class Story;
}  // namespace segue::v1

namespace segue::http {

std::string ToJson(const v1::Clip& clip);
std::string ToJson(const v1::ListClipsResponse& clips);
std::string ToJson(const v1::Story& story);
std::string ToJson(const v1::ListStoriesResponse& stories);
std::string ToJson(const v1::GetStoryStatsResponse& stats);
std::string ToJson(const v1::GetStatusResponse& status);
std::string ToJson(const v1::GetTableResponse& table);
std::string NodesJson(const std::vector<std::string>& urls);

// The answers to opening a stream, and to a jump.
std::string OpenedJson(const std::string& id, const Run& run);
std::string ToJson(const Run& run);

// The events in a stream's media.
std::string StartEventJson(const Run& run);
std::string RenditionEventJson(const Run& run);
std::string OpeningEventJson(uint32_t number, const Run& run);
std::string TickEventJson();
std::string IdleEventJson();
std::string MoveEventJson(absl::Duration at, absl::Duration until);
std::string EndEventJson(absl::string_view reason);

}  // namespace segue::http
