#include "tools/ingest/library.h"

#include <nlohmann/json.hpp>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/model/clip_record.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "tools/cli/stories/story_clips.h"

namespace segue::ingest {
namespace {

constexpr int64_t kMaxWaiting = 32;
constexpr size_t kMaxStoryBytes = 4 << 20;

http::Response Busy() {
  return http::ErrorResponse(
      503, "too many changes to the library are waiting; try again");
}

http::Response Removed(const absl::Status& status, absl::string_view kind,
                       const std::string& name) {
  if (!status.ok()) return http::ErrorResponse(status);
  LogInfo("removed from the library", {{kind, name}});
  return {.status = 204};
}

absl::StatusOr<http::Response> Store(Connection& cluster,
                                     const std::string& name,
                                     const absl::Cord& bytes) {
  ASSIGN_OR_RETURN(const std::string text, DecodeText(std::string(bytes)));
  ASSIGN_OR_RETURN(StoryFile file, ParseStoryFile(text, name));
  file.story.set_name(name);
  RETURN_IF_ERROR(CheckStoryClips(cluster, file));
  v1::StoreStoryRequest request;
  *request.mutable_story() = file.story;
  ASSIGN_OR_RETURN(const auto stored,
                   cluster.Call<v1::StoreStoryResponse>(request));
  LogInfo("story stored", {{"story", name}});
  const nlohmann::ordered_json reply = {
      {"name", name},
      {"scene_count", file.story.scenes_size()},
      {"replaced", stored.replaced()},
      {"warnings", file.warnings}};
  return http::JsonResponse(
      reply.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace),
      stored.replaced() ? 200 : 201);
}

}  // namespace

void Library::Ask(const http::ExchangePtr& exchange,
                  const std::function<std::optional<http::Response>()>& work,
                  const std::function<void()>& then) {
  if (waiting_ >= kMaxWaiting) return exchange->Respond(Busy());
  ++waiting_;
  // Only the loop may own the exchange, so the thread hands it back.
  thread_.Post([this, exchange = exchange, work, then = then]() mutable {
    loop_.Post(lifetime_.Guard([this, exchange = std::move(exchange),
                                then = std::move(then), response = work()] {
      --waiting_;
      if (response.has_value()) return exchange->Respond(*response);
      if (exchange->open()) then();
    }));
  });
}

void Library::RemoveClip(const http::ExchangePtr& exchange,
                         const std::string& name) {
  if (const absl::Status valid = CheckName(name); !valid.ok()) {
    return exchange->Fail(valid);
  }
  Ask(exchange, [this, name] {
    return Removed(cluster_.RemoveClip(name), "clip", name);
  });
}

void Library::RemoveStory(const http::ExchangePtr& exchange,
                          const std::string& name) {
  if (const absl::Status valid = CheckName(name); !valid.ok()) {
    return exchange->Fail(valid);
  }
  Ask(exchange, [this, name] {
    v1::RemoveStoryRequest request;
    request.set_name(name);
    return Removed(cluster_.Call<v1::RemoveStoryResponse>(request).status(),
                   "story", name);
  });
}

void Library::StoreStory(const http::ExchangePtr& exchange,
                         const std::string& name) {
  if (const absl::Status valid = CheckName(name); !valid.ok()) {
    return exchange->Fail(valid);
  }
  bodies_.Read(exchange, kMaxStoryBytes,
               [this, exchange, name](const absl::Cord& bytes) {
                 Ask(exchange, [this, name, bytes] {
                   const absl::StatusOr<http::Response> stored =
                       Store(cluster_, name, bytes);
                   return stored.ok() ? *stored
                                      : http::ErrorResponse(stored.status());
                 });
               });
}

void Library::IfNameIsFree(const http::ExchangePtr& exchange,
                           const std::string& name, int taken_status,
                           const std::function<void()>& then) {
  Ask(
      exchange,
      [this, name, taken_status]() -> std::optional<http::Response> {
        const absl::Status found = cluster_.FindClip(name).status();
        if (absl::IsNotFound(found)) return std::nullopt;
        if (!found.ok()) return http::ErrorResponse(found);
        return http::ErrorResponse(
            taken_status, absl::StrCat("a clip named '", name,
                                       "' exists, and is not to be replaced"));
      },
      then);
}

}  // namespace segue::ingest
