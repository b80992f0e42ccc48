// Everything that a network node serves over HTTP; see docs/reference/http.md.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/http/listener.h"
#include "common/http/router.h"
#include "common/rpc/server.h"
#include "network_node/playback/node_context.h"

namespace segue {

// It must be made, used and destroyed on the context's loop, and the context
// must outlive it.
class HttpServer {
 public:
  struct Options {
    // The HOST:PORT to listen on.
    std::string listen;
    // Sites whose pages may use this node; see http::Cors.
    std::vector<std::string> cors_origins;
    http::Limits limits;
    // The node's name, for its metrics and its ids.
    std::string name;
    // The base URL by which viewers reach it, if that differs from `listen`.
    std::string public_url;
    // Where other nodes relay requests to, if anywhere. It must start after the
    // HttpServer does, and stop before that is destroyed.
    rpc::Server* rpc_server = nullptr;
  };

  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(
      NodeContext& context, const Options& options);
  virtual ~HttpServer() = default;

  // Returns a URL such as "http://127.0.0.1:8080", with the real port.
  virtual std::string url() const = 0;
  virtual const std::vector<http::Route>& routes() const = 0;
  // Whether a request that it relays to another node is still open.
  virtual bool relaying() const = 0;
};

}  // namespace segue
