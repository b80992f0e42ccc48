// A whole network node.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace segue {

// Serves from its own threads until it is destroyed.
class NetworkNode {
 public:
  struct Options {
    std::string name = "network-0";
    // HOST:PORT for gRPC and for HTTP.
    std::string listen = "127.0.0.1:7100";
    std::string http = "127.0.0.1:8080";
    std::vector<std::string> cors_origins;
    std::string coordinator = "127.0.0.1:7000";
    int64_t cache_bytes = int64_t{64} << 20;
    int64_t max_viewers = 10000;
  };

  static absl::StatusOr<std::unique_ptr<NetworkNode>> Start(
      const Options& options);
  ~NetworkNode();

  const std::string& address() const;
  const std::string& http_url() const;

 private:
  struct Parts;
  NetworkNode();

  std::unique_ptr<Parts> parts_;
};

}  // namespace segue
