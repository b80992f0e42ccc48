// Works out which clips a signed link to a story covers.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "common/rpc/channel.h"
#include "common/security/access_scope.h"

namespace segue {

// Lives on the coordinator channel's loop. It keeps what it has learnt of a
// story while the coordinator is away, so that viewers can still jump.
class StoryLinks {
 public:
  using Done = std::function<void(absl::StatusOr<security::AccessScope>)>;

  StoryLinks(EventLoop& loop, rpc::Channel& coordinator)
      : loop_(loop), coordinator_(coordinator) {}

  // Whether Fill() has anything to do.
  static bool NeedsFilling(const security::AccessScope& scope);
  // Gives each of the scope's story links its clips, and posts `done`. That
  // never runs once this is destroyed.
  void Fill(security::AccessScope scope, Done done);

 private:
  using Clips = std::shared_ptr<const std::set<std::string>>;
  using Found = std::function<void(absl::StatusOr<Clips>)>;

  struct Story {
    Clips clips;
    absl::Time fresh_until = absl::InfinitePast();
    std::vector<Found> waiting;
    rpc::CallHandle call;
  };

  void Find(const std::string& name, Found found);

  EventLoop& loop_;
  rpc::Channel& coordinator_;
  std::map<std::string, Story> stories_;
  Lifetime lifetime_;
};

}  // namespace segue
