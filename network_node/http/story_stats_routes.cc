#include "network_node/http/story_stats_routes.h"

#include <functional>
#include <string>

#include "network_node/http/coordinator_proxy.h"
#include "network_node/http/stream_request.h"
#include "segue/v1/story_stats.pb.h"

namespace segue::http {
namespace {

void ShowStats(NodeContext& context, const ExchangePtr& exchange,
               const std::string& name) {
  if (!RequireAccess(exchange, name, absl::OkStatus())) return;
  v1::GetStoryStatsRequest request;
  request.set_name(name);
  AnswerFromCoordinator<v1::GetStoryStatsResponse>(context, exchange, request);
}

void TakeStep(NodeContext& context, StoryLinks& story_links,
              const ExchangePtr& exchange, const std::string& name) {
  const absl::Status permitted = exchange->scope().CheckStory(name);
  if (!RequireAccess(exchange, name, permitted)) return;
  const absl::StatusOr<StoryStep> step = ParseStep(exchange->request().body);
  if (!step.ok()) return exchange->Fail(step.status());
  // The step counts even if the client has gone, as when its tab is closed.
  story_links.FindStory(
      name, [&context, exchange,
             step = *step](const absl::StatusOr<StoryLinks::StoryPtr>& story) {
        if (!story.ok()) return exchange->Fail(story.status());
        // This node might stop before it has sent the count.
        if (context.shutdown.begun()) {
          return exchange->Fail(GracefulShutdown::Reason());
        }
        const absl::Status counted = context.story_counter.Count(**story, step);
        counted.ok() ? exchange->Respond({.status = 204})
                     : exchange->Fail(counted);
      });
}

}  // namespace

// These are not under /v1/stories/NAME, where any path may be a story's name.
std::vector<Route> StoryStatsRoutes(NodeContext& context,
                                    StoryLinks& story_links) {
  return {{"GET", "/v1/story-stats/NAME",
           std::bind_front(ShowStats, std::ref(context)), Access::kCatalog},
          {"POST", "/v1/story-steps/NAME",
           std::bind_front(TakeStep, std::ref(context), std::ref(story_links)),
           Access::kViewer}};
}

}  // namespace segue::http
