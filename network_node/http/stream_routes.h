// The routes under /v1/streams.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "common/http/router.h"
#include "network_node/http/stream_session.h"
#include "network_node/playback/node_context.h"

namespace segue::http {

class StreamRoutes {
 public:
  explicit StreamRoutes(NodeContext& context) : context_(context) {}

  // They must not be used once this is destroyed.
  std::vector<Route> Routes();

 private:
  using Action = std::function<void(StreamSession&, const ExchangePtr&,
                                    const StreamRequestBody&)>;

  void Open(const ExchangePtr& exchange);
  void Open(const ExchangePtr& exchange, const StreamRequestBody& order,
            std::optional<v1::Story> story);
  // A route that acts on a stream; with a `kind`, it takes a body.
  Route Steer(const char* method, const char* verb,
              std::optional<StreamRequestBody::Kind> kind, Action action);
  // Answers 404 and gives null if there is none.
  StreamSession* Find(const ExchangePtr& exchange, const std::string& id);

  NodeContext& context_;
  absl::flat_hash_map<std::string, std::unique_ptr<StreamSession>> sessions_;
  Lifetime lifetime_;
};

}  // namespace segue::http
