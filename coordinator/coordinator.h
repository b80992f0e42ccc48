// A whole coordinator.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "coordinator/etcd/options.h"
#include "coordinator/policies/options.h"

namespace segue {

// Serves from its own threads until it is destroyed. With etcd it leads or
// stands by as elections decide, and resigns when it is destroyed.
class Coordinator {
 public:
  struct Options {
    std::string name = "coordinator-0";
    std::string listen = "127.0.0.1:7000";
    // How others reach it, if not as above; see common/advertise.h.
    std::string advertise;
    // For the catalog, unless that is in etcd.
    std::string dir;
    etcd::Options etcd;
    PolicyOptions policy;
    // How long a disk may be out of use before its copies are made anew.
    absl::Duration repair_after = absl::Seconds(30);
    // Of each disk's time, for the background scrub.
    double scrub_share = 0.01;
  };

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
