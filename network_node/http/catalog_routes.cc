#include "network_node/http/catalog_routes.h"

#include <functional>
#include <string>

#include "common/model/story.h"
#include "network_node/http/coordinator_proxy.h"
#include "segue/v1/coordinator.pb.h"
#include "segue/v1/story.pb.h"

namespace segue::http {
namespace {

template <typename Reply, typename RpcRequest>
void List(NodeContext& context, const ExchangePtr& exchange,
          RpcRequest request) {
  const std::string page =
      exchange->request().target.Parameter("page").value_or("");
  if (!page.empty() && !CheckName(page).ok()) {
    return exchange->Fail(absl::InvalidArgumentError(
        "page must be the next_page of the answer before"));
  }
  request.set_page(page);
  AnswerFromCoordinator<Reply>(context, exchange, request);
}

void ListClips(NodeContext& context, const ExchangePtr& exchange,
               const std::string& /*name*/) {
  v1::ListClipsRequest request;
  request.set_page_size(200);
  List<v1::ListClipsResponse>(context, exchange, request);
}

void ListStories(NodeContext& context, const ExchangePtr& exchange,
                 const std::string& /*name*/) {
  List<v1::ListStoriesResponse>(context, exchange, v1::ListStoriesRequest());
}

void ShowClip(NodeContext& context, const ExchangePtr& exchange,
              const std::string& name) {
  if (!RequireClip(exchange, name)) return;
  v1::GetClipRequest request;
  request.set_name(name);
  AnswerFromCoordinator<v1::GetClipResponse>(context, exchange, request,
                                             &v1::GetClipResponse::clip);
}

void ShowStory(NodeContext& context, const ExchangePtr& exchange,
               const std::string& name) {
  const absl::Status permitted = exchange->scope().CheckStory(name);
  if (!RequireAccess(exchange, name, permitted)) return;
  const v1::GetStoryRequest request = RequestForStory(name);
  AnswerFromCoordinator<v1::GetStoryResponse>(context, exchange, request,
                                              &v1::GetStoryResponse::story);
}

}  // namespace

std::vector<Route> CatalogRoutes(NodeContext& context) {
  const auto with_context = [&context](auto handle) {
    return std::bind_front(handle, std::ref(context));
  };
  return {
      {"GET", "/v1/clips", with_context(ListClips), Access::kCatalog},
      {"GET", "/v1/clips/NAME", with_context(ShowClip), Access::kViewer},
      {"GET", "/v1/stories", with_context(ListStories), Access::kCatalog},
      {"GET", "/v1/stories/NAME", with_context(ShowStory), Access::kViewer}};
}

}  // namespace segue::http
