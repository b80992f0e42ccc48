// Caches stories, and works out which clips a signed link to one covers.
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
namespace v1 {
class Story;
}

// Lives on the coordinator channel's loop. It keeps what it has learnt of a
// story while the coordinator is away, so that viewers can still jump.
class StoryLinks {
 public:
  using Done = std::function<void(absl::StatusOr<security::AccessScope>)>;
  using StoryPtr = std::shared_ptr<const v1::Story>;

  StoryLinks(EventLoop& loop, rpc::Channel& coordinator)
      : loop_(loop), coordinator_(coordinator) {}

  // Whether Fill() has anything to do.
  static bool NeedsFilling(const security::AccessScope& scope);
  // Gives each of the scope's story links its clips, and posts `done`. That
  // never runs once this is destroyed.
  void Fill(security::AccessScope scope, Done done);
  // Gives the story as it was at most two seconds ago, or NotFound. `found` may
  // run at once, and must not call this object.
  void FindStory(const std::string& name,
                 std::function<void(absl::StatusOr<StoryPtr>)> found);

 private:
  using Clips = std::shared_ptr<const std::set<std::string>>;
  using Found = std::function<void(absl::StatusOr<Clips>)>;

  struct Story {
    // Null if there is no such story.
    StoryPtr record;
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
