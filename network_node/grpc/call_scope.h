// Checks the requests of one Watch call against the viewer's signed links.
#pragma once

#include <deque>
#include <functional>
#include <string>
#include <utility>

#include "common/runtime/event_loop.h"
#include "network_node/session/story_links.h"
#include "segue/v1/viewer.pb.h"

namespace segue {

class StreamAuthorizer {
 public:
  // It may destroy the gate.
  using Verdict =
      std::function<void(const v1::WatchRequest&, const absl::Status& allowed)>;

  // `scope` is that of the call.
  StreamAuthorizer(StoryLinks& stories, security::AccessScope scope,
                   Verdict verdict)
      : stories_(stories),
        scope_(std::move(scope)),
        verdict_(std::move(verdict)) {}

  // Verdicts come at once, or in order once a story has been looked up.
  void Check(const v1::WatchRequest& request);
  // The clip that a change of speed would stay in.
  void set_playing(const std::string& clip) { playing_ = clip; }

 private:
  void CheckNext();
  absl::Status AddLink(const std::string& text);
  void Conclude(const absl::Status& allowed);

  StoryLinks& stories_;
  security::AccessScope scope_;
  const Verdict verdict_;
  std::string playing_;
  std::deque<v1::WatchRequest> unchecked_;
  Lifetime lifetime_;
};

}  // namespace segue
