#include "network_node/http/catalog_routes.h"

#include <functional>
#include <string>

#include "network_node/http/coordinator_proxy.h"
#include "network_node/http/json_replies.h"
#include "segue/v1/coordinator.pb.h"

namespace segue::http {
namespace {

template <typename Reply, typename Question>
void List(NodeContext& context, const ExchangePtr& exchange,
          Question question) {
  const std::string page =
      exchange->request().target.Parameter("page").value_or("");
  if (!page.empty() && !CheckName(page).ok()) {
    return exchange->Fail(absl::InvalidArgumentError(
        "page must be the next_page of the answer before"));
  }
  question.set_page(page);
  AskCoordinator<Reply>(context, exchange, question,
                        [exchange](const Reply& list) {
                          exchange->Respond(JsonResponse(ToJson(list)));
                        });
}

void ListClips(NodeContext& context, const ExchangePtr& exchange,
               const std::string& /*name*/) {
  v1::ListClipsRequest question;
  question.set_page_size(200);
  List<v1::ListClipsResponse>(context, exchange, question);
}

void ListStories(NodeContext& context, const ExchangePtr& exchange,
                 const std::string& /*name*/) {
  List<v1::ListStoriesResponse>(context, exchange, v1::ListStoriesRequest());
}

void ShowClip(NodeContext& context, const ExchangePtr& exchange,
              const std::string& name) {
  if (!RequireClip(exchange, name)) return;
  v1::GetClipRequest question;
  question.set_name(name);
  AskCoordinator<v1::GetClipResponse>(
      context, exchange, question,
      [exchange](const v1::GetClipResponse& reply) {
        exchange->Respond(JsonResponse(ToJson(reply.clip())));
      });
}

void ShowStory(NodeContext& context, const ExchangePtr& exchange,
               const std::string& name) {
  AskForStory(context, exchange, name, [exchange](const v1::Story& story) {
    exchange->Respond(JsonResponse(ToJson(story)));
  });
}

}  // namespace

std::vector<Route> CatalogRoutes(NodeContext& context) {
  const auto with_core = [&context](auto handle) {
    return std::bind_front(handle, std::ref(context));
  };
  return {{"GET", "/v1/clips", with_core(ListClips), Access::kCatalog},
          {"GET", "/v1/clips/NAME", with_core(ShowClip), Access::kViewer},
          {"GET", "/v1/stories", with_core(ListStories), Access::kCatalog},
          {"GET", "/v1/stories/NAME", with_core(ShowStory), Access::kViewer}};
}

}  // namespace segue::http
