// A whole coordinator.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "coordinator/service/coordinator_options.h"

namespace segue {

// Serves from its own threads until it is destroyed. With etcd it leads or
// stands by as elections decide, and resigns when it is destroyed.
class Coordinator {
 public:
  using Options = CoordinatorOptions;

  static absl::StatusOr<std::unique_ptr<Coordinator>> Start(
      const Options& options);
  ~Coordinator();

  const std::string& address() const;
  // Prometheus text, from a standby too. Any thread.
  std::string Metrics() const;

 private:
  struct Parts;
  Coordinator();

  std::unique_ptr<Parts> parts_;
};

}  // namespace segue
