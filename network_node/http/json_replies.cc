#include "network_node/http/json_replies.h"

#include <nlohmann/json.hpp>

#include "common/model/clip_summary.h"
#include "common/model/node_role.h"
#include "common/model/story_stats_json.h"
#include "network_node/http/story_json.h"
#include "network_node/session/session.h"
#include "segue/v1/coordinator.pb.h"
#include "segue/v1/story.pb.h"

namespace segue::http {
namespace {

using Json = nlohmann::json;

// A reason can quote a name from a URL, which need not be UTF-8.
std::string Dump(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

double Seconds(int64_t time_us) { return static_cast<double>(time_us) / 1e6; }
double Seconds(absl::Duration time) {
  return Seconds(absl::ToInt64Microseconds(time));
}
double Milliseconds(int64_t time_us) {
  return static_cast<double>(time_us) / 1e3;
}
Json OrNull(const std::string& text) {
  return text.empty() ? Json() : Json(text);
}

Json DescribeRenditions(const v1::ClipSummary& top) {
  Json all = Json::array();
  for (int number = 0; number <= top.renditions_size(); ++number) {
    const v1::ClipSummary& summary = RenditionSummary(top, number);
    all.push_back({{"width", summary.width()},
                   {"height", summary.height()},
                   {"bits_per_second", MeanBitsPerSecond(summary)},
                   {"bytes", summary.video_bytes()},
                   {"mime_type", summary.mime_type()}});
  }
  return all;
}

Json DescribeAudioTracks(const v1::ClipSummary& summary) {
  Json all = Json::array();
  for (const v1::AudioTrack& track : summary.audio_tracks()) {
    all.push_back({{"id", track.id()},
                   {"language", track.language()},
                   {"title", track.title()},
                   {"channels", track.channels()},
                   {"default", all.empty()}});
  }
  // The record of a clip from release 0.4.0 shows its sound only in its type.
  const std::string& type = summary.mime_type();
  if (all.empty() &&
      (type.starts_with("audio/") || type.find(',') != std::string::npos)) {
    all.push_back({{"id", "und"},
                   {"language", "und"},
                   {"title", ""},
                   {"channels", 0},
                   {"default", true}});
  }
  return all;
}

Json DescribeSubtitles(const v1::ClipSummary& summary) {
  Json all = Json::array();
  for (const v1::SubtitleTrack& track : summary.subtitles()) {
    all.push_back({{"id", track.id()},
                   {"language", track.language()},
                   {"title", track.title()},
                   {"forced", track.forced()}});
  }
  return all;
}

Json Describe(const v1::Chapter& chapter) {
  return {{"title", chapter.title()}, {"at", Seconds(chapter.at_us())}};
}

// Leaves out the chapters, which the records in a listing lack.
Json Describe(const v1::Clip& clip) {
  const v1::ClipSummary& summary = clip.summary();
  return {{"name", clip.name()},
          {"duration", Seconds(summary.duration_us())},
          {"bytes", summary.video_bytes()},
          {"mime_type", summary.mime_type()},
          {"width", summary.width()},
          {"height", summary.height()},
          {"has_poster", summary.poster_bytes() > 0},
          {"has_thumbnails", summary.has_thumbnails()},
          {"renditions", DescribeRenditions(summary)},
          {"audio_tracks", DescribeAudioTracks(summary)},
          {"subtitles", DescribeSubtitles(summary)}};
}

Json Describe(const v1::ListStoriesResponse::Entry& story) {
  return {{"name", story.name()},
          {"title", story.title()},
          {"description", story.description()},
          {"scene_count", story.scenes()},
          {"first_clip", story.first_clip()}};
}

Json Describe(const v1::GetStatusResponse::Node& node) {
  const v1::HeartbeatRequest& report = node.report();
  Json json = {
      {"name", report.name()}, {"role", RoleName(report)}, {"up", node.up()}};
  if (report.role() != v1::HeartbeatRequest::ROLE_NETWORK) return json;
  const v1::ViewerReport& viewers = report.viewers();
  json.update({{"http", report.http()},
               {"streams", viewers.streams()},
               {"jumps", viewers.jumps()},
               {"stalls", viewers.stalls()},
               {"refusals", viewers.refusals()},
               {"cache_hits", viewers.cache_hits()},
               {"cache_misses", viewers.cache_misses()},
               {"urgent_ms",
                {{"p50", Milliseconds(viewers.urgent_p50_us())},
                 {"p99", Milliseconds(viewers.urgent_p99_us())}}}});
  return json;
}

Json Describe(const v1::GetStatusResponse::Disk& disk) {
  return {{"id", disk.id()},
          {"node", disk.node()},
          {"state", disk.state()},
          {"busy", disk.busy()},
          {"capacity_bytes", disk.report().capacity_bytes()},
          {"free_bytes", disk.report().free_bytes()}};
}

Json Describe(const v1::GetTableResponse::Row& row) {
  return {
      {"disk", row.disk()}, {"reads", row.reads()}, {"urgent", row.urgent()}};
}

Json Describe(const Run& run) {
  const Stream::Start& start = run.start;
  return {{"clip", start.clip->record.name()},
          {"version", start.clip->version()},
          {"scene", run.scene == nullptr ? Json() : Json(run.scene->name())},
          {"clip_time", Seconds(start.clip_time)},
          {"clip_duration", Seconds(start.clip->index.duration())},
          {"starts_at", Seconds(start.starts_at)},
          {"speed", start.speed},
          {"height", start.clip->height()},
          {"audio_track", start.audio_track},
          {"adaptive", start.adaptive}};
}

// As Describe(), with the viewer's state in any story.
Json DescribeStart(const Run& run) {
  Json json = Describe(run);
  if (!run.variables.empty()) {
    json["variables"] = DescribeVariables(run.variables);
  }
  if (run.scene != nullptr) {
    json["choices"] = DescribeOfferedChoices(*run.scene, run.variables);
  }
  return json;
}

template <typename Item>
Json DescribeAll(const google::protobuf::RepeatedPtrField<Item>& items) {
  Json all = Json::array();
  for (const Item& item : items) all.push_back(Describe(item));
  return all;
}

}  // namespace

std::string ToJson(const v1::Clip& clip) {
  Json json = Describe(clip);
  json["chapters"] = DescribeAll(clip.summary().chapters());
  return Dump(json);
}

std::string ToJson(const v1::ListClipsResponse& clips) {
  return Dump({{"clips", DescribeAll(clips.clips())},
               {"next_page", OrNull(clips.next_page())}});
}

std::string ToJson(const v1::Story& story) {
  return Dump(DescribeStory(story));
}

std::string ToJson(const v1::ListStoriesResponse& stories) {
  return Dump({{"stories", DescribeAll(stories.stories())},
               {"next_page", OrNull(stories.next_page())}});
}

std::string ToJson(const v1::GetStoryStatsResponse& stats) {
  return StoryStatsJson(stats);
}

std::string ToJson(const v1::GetStatusResponse& status) {
  Json nodes = Json::array();
  Json ingest = Json::array();
  for (const v1::GetStatusResponse::Node& node : status.nodes()) {
    (IsIngest(node.report()) ? ingest : nodes).push_back(Describe(node));
  }
  return Dump({{"healthy", status.healthy()},
               {"leader", status.leader()},
               {"policy", status.policy()},
               {"disk_model", status.disk_model()},
               {"streams", status.streams()},
               {"room_for_streams", status.room_for_streams()},
               {"under_replicated_blocks", status.under_replicated_blocks()},
               {"nodes", nodes},
               {"ingest", ingest},
               {"disks", DescribeAll(status.disks())}});
}

std::string ToJson(const v1::GetTableResponse& table) {
  return Dump({{"slot_ms", Milliseconds(table.slot_us())},
               {"rows", DescribeAll(table.rows())},
               {"moves",
                {{"backward", table.backward_moves()},
                 {"forward", table.forward_moves()},
                 {"replica", table.replica_moves()}}}});
}

std::string NodesJson(const std::vector<std::string>& urls) {
  return Dump({{"nodes", urls}});
}

std::string OpenedJson(const std::string& id, const Run& run) {
  Json json = DescribeStart(run);
  json["id"] = id;
  return Dump(json);
}

std::string ToJson(const Run& run) { return Dump(DescribeStart(run)); }

std::string StartEventJson(const Run& run) {
  using Kind = SessionRequest::Kind;
  Json json = DescribeStart(run);
  json.update({{"type", "start"},
               {"cause", run.cause == Kind::kOpen    ? "open"
                         : run.cause == Kind::kQueue ? "queue"
                                                     : "jump"},
               {"tag", OrNull(run.tag)},
               {"mime_type", OrNull(run.start.mime_type)}});
  if (run.cue.until != absl::InfiniteDuration()) {
    json["until"] = Seconds(run.cue.until);
  }
  return Dump(json);
}

std::string RenditionEventJson(const Run& run) {
  Json json = Describe(run);
  json.update(
      {{"type", "rendition"}, {"mime_type", OrNull(run.start.mime_type)}});
  return Dump(json);
}

std::string OpeningEventJson(uint32_t number, const Run& run) {
  Json json = Describe(run);
  json.update({{"type", "opening"},
               {"opening", number},
               {"mime_type", run.start.mime_type}});
  return Dump(json);
}

std::string TickEventJson() { return Dump({{"type", "tick"}}); }

std::string IdleEventJson() { return Dump({{"type", "idle"}}); }

std::string MoveEventJson(absl::Duration at, absl::Duration until) {
  Json json = {{"type", "move"}, {"at", absl::ToDoubleSeconds(at)}};
  if (until != absl::InfiniteDuration()) {
    json["until"] = absl::ToDoubleSeconds(until);
  }
  return Dump(json);
}

std::string EndEventJson(absl::string_view reason) {
  return Dump({{"type", "end"}, {"error", std::string(reason)}});
}

}  // namespace segue::http
