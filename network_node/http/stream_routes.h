// The routes under /v1/streams.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "common/http/router.h"
#include "network_node/http/node_address.h"
#include "network_node/http/stream_session.h"

namespace segue::http {

class StreamRoutes {
 public:
  StreamRoutes(NodeContext& context, StoryLinks& story_links,
               const NodeAddress& address)
      : context_(context), story_links_(story_links), address_(address) {}

  // The routes must not be used once this is destroyed.
  std::vector<Route> Routes();

 private:
  void Open(const ExchangePtr& exchange);
  void Report(const ExchangePtr& exchange, const std::string& id);
  // Makes the route for one kind of request to a stream that is open.
  Route Control(const char* method, const char* verb, SessionRequest::Kind kind,
                std::optional<StreamRequestBody::Kind> body_kind = {});
  // Answers 404 and returns null if there is no such stream.
  StreamSession* Find(const ExchangePtr& exchange, const std::string& id);

  NodeContext& context_;
  StoryLinks& story_links_;
  const NodeAddress& address_;
  absl::flat_hash_map<std::string, std::unique_ptr<StreamSession>> sessions_;
  Lifetime lifetime_;
};

}  // namespace segue::http
