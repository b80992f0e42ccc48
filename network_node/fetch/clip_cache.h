// Finds clips by name, and keeps their records and indexes.
#pragma once

#include <functional>
#include <list>
#include <memory>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "absl/status/statusor.h"
#include "common/rpc/channel.h"
#include "common/runtime/event_loop.h"
#include "network_node/fetch/clip.h"
#include "network_node/fetch/fetcher.h"

namespace segue {

// A jump to a clip whose index is not here costs a second disk read, so the
// cache loads indexes ahead of need, in spare disk time, until it is nearly
// full. That also lets viewers jump while the coordinator is away.
class ClipCache {
 public:
  using Callback = std::function<void(absl::StatusOr<ClipPtr>)>;

  ClipCache(EventLoop& loop, rpc::Channel& coordinator, Fetcher& fetcher,
            int64_t capacity_bytes);
  ~ClipCache();

  // Returns the clip if it is held, and otherwise null.
  ClipPtr Peek(const std::string& name);
  // Posts `done` with the clip, or with NotFound for an unknown name.
  void Find(const std::string& name, Callback done);

  // Must be called when the catalog's record of this name has changed.
  void OnChanged(const std::string& name);
  // Checks what is held against the catalog, since changes may have been
  // missed.
  void OnReconnected();

 private:
  struct Load;
  struct Held {
    ClipPtr clip;
    std::list<std::string>::iterator recency;
  };

  void Answer(Callback done, absl::StatusOr<ClipPtr> result);
  void StartLoad(const std::string& name, Urgency urgency);
  void OnRecord(const std::string& name, const v1::Clip& record);
  void ReadIndex(Load& load);
  void OnIndexProgress(const std::string& name);
  void Finish(const std::string& name, const absl::StatusOr<ClipPtr>& result);
  void Forget(const std::string& name);
  void ListPage(const std::string& page);
  void Preload();

  EventLoop& loop_;
  rpc::Channel& coordinator_;
  Fetcher& fetcher_;
  const int64_t capacity_bytes_;
  int64_t held_bytes_ = 0;
  absl::flat_hash_map<std::string, Held> held_;
  // Most recently used first.
  std::list<std::string> recency_;
  absl::flat_hash_map<std::string, std::unique_ptr<Load>> loads_;
  std::vector<std::string> to_preload_;
  rpc::CallHandle listing_;
  Timer list_again_;
  // The names that the listing in progress has not shown yet.
  absl::flat_hash_set<std::string> unlisted_;
};

}  // namespace segue
