// A network node, which reads blocks from the storage nodes and serves viewers.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"

namespace segue {

// Serves from its own threads until it is destroyed.
class NetworkNode {
 public:
  struct Options {
    std::string name = "network-0";
    // HOST:PORT for gRPC and for HTTP.
    std::string listen = "127.0.0.1:7100";
    std::string http = "127.0.0.1:8080";
    // How others reach it, if not as above; see common/runtime/advertise.h.
    std::string advertise;
    std::string public_url;
    std::vector<std::string> cors_origins;
    std::string coordinator = "127.0.0.1:7000";
    int64_t cache_bytes = int64_t{64} << 20;
    int64_t max_viewers = 10000;
    // The memory for clips' indexes, and for viewers' buffers. By default they
    // are an eighth and a half of the machine's.
    std::optional<int64_t> index_bytes;
    std::optional<int64_t> buffer_bytes;
    // By default, that of the interface that has the advertised address.
    std::optional<double> link_bytes_per_second;
  };

  static absl::StatusOr<std::unique_ptr<NetworkNode>> Start(
      const Options& options);
  ~NetworkNode();

  // Refuses new viewers, and sends those that can move to other nodes, aiming
  // to be done `within` that time.
  void Leave(absl::Duration within);
  // After Leave(): whether stopping would now disturb nobody.
  bool Drained();

  // The gRPC address and the URL that it gives to others.
  const std::string& address() const;
  const std::string& http_url() const;

 private:
  struct Impl;
  NetworkNode();

  std::unique_ptr<Impl> impl_;
};

}  // namespace segue
