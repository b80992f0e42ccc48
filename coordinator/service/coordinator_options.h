// The settings of a coordinator, which come from its flags.
#pragma once

#include <string>

#include "absl/time/time.h"
#include "coordinator/ha/etcd/options.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

struct CoordinatorOptions {
  std::string name = "coordinator-0";
  std::string listen = "127.0.0.1:7000";
  // The address that others should use, if it differs from `listen`.
  std::string advertise;
  // The folder for the catalog, unless that is in etcd.
  std::string dir;
  etcd::Options etcd;
  PolicyOptions policy;
  // How long a disk may be out of use before its copies are made anew.
  absl::Duration repair_after = absl::Seconds(30);
  // The fraction of each disk's time that the background scrub takes.
  double scrub_share = 0.01;
};

}  // namespace segue
