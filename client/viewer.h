// Plays Segue streams from C++.
//
//   segue::client::Cluster cluster({"127.0.0.1:7100"});
//   segue::client::Viewer viewer(cluster, {}, listener);
//   viewer.Open(segue::client::At("intro", absl::ZeroDuration()));
//   viewer.Jump(segue::client::At("cave", absl::Seconds(12)));
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/cord.h"
#include "absl/time/time.h"
#include "common/rpc/channel.h"
#include "common/runtime/event_loop.h"
#include "common/security/caller.h"
#include "segue/v1/viewer.pb.h"

namespace segue::client {

v1::Cue At(const std::string& clip, absl::Duration time);
// A scene of the story in Viewer::Options. No name means its first scene, when
// opening.
v1::Cue Scene(const std::string& name = "");

// Connections to network nodes, and the one thread that serves all their
// viewers. It must outlive them.
class Cluster {
 public:
  // Takes the nodes' gRPC addresses, at least one. `segue status` lists them.
  explicit Cluster(std::vector<std::string> network_nodes);
  // For a secured cluster. `security::Caller::FromFiles("ca.pem")` trusts its
  // own authority, and `{.tls = true}` the public ones.
  Cluster(std::vector<std::string> network_nodes, security::Caller caller);

  EventLoop& loop() { return loop_; }

 private:
  friend class Viewer;

  EventLoop loop_;
  const std::vector<std::string> addresses_;
  const std::optional<security::Caller> caller_;
  rpc::Channels channels_{loop_, caller_ ? &*caller_ : nullptr};
  std::atomic<size_t> next_node_ = 0;
};

// One stream. Its methods may be called from any thread, and do not wait. If
// its network node is lost, it goes on from the same place on another.
class Viewer {
 public:
  using RequestId = uint64_t;

  struct Options {
    v1::WatchRequest::Format format = v1::WatchRequest::FORMAT_MP4;
    // The expected time between jumps, which admission reserves disk time for.
    absl::Duration mean_dwell = absl::Seconds(20);
    bool bypass_cache = false;
    // A signed link, for cues without a `link` of their own.
    std::string link;
    // The story whose scenes the stream may play. Each scene's start lists its
    // choices; to take one, jump to its scene.
    std::string story;
    // With FORMAT_BLOCKS: start at a keyframe's own first byte, not its
    // block's.
    bool from_keyframe = false;
  };

  // Called on the cluster's thread. Any may be left empty, and none may destroy
  // the viewer.
  struct Listener {
    // The media that follows belongs to this request. If `resumed`, the viewer
    // has changed node: play times and the MP4 timeline start again from zero,
    // at the keyframe or block where it was.
    std::function<void(const v1::WatchResponse::Started&, bool resumed)>
        on_start;
    std::function<void(const v1::WatchResponse::Media&, const absl::Cord&)>
        on_media;
    // The request was refused. The stream goes on with what it was playing.
    std::function<void(RequestId, const absl::Status&)> on_refused;
    // Everything has been played. A jump or a queued clip restarts the stream.
    std::function<void()> on_idle;
    // The last callback. The status is OK only after Close().
    std::function<void(const absl::Status&)> on_end;
  };

  Viewer(Cluster& cluster, const Options& options, Listener listener);
  // Closes the stream. No callback runs afterwards.
  ~Viewer();

  // Starts the stream. Call it once, before any other request.
  RequestId Open(const v1::Cue& cue);
  // Moves to `cue` at once, with urgent reads, and drops the queued cues.
  RequestId Jump(const v1::Cue& cue);
  // Plays after what is playing and queued, without a gap.
  RequestId Queue(const v1::Cue& cue);
  // 1 is normal play, 2 to 32 is fast-forward, and -2 to -32 is rewind.
  RequestId SetSpeed(int speed);
  void Pause();
  void Resume();
  void Close();

  // The index, in the cluster's list, of the network node now in use.
  size_t node() const;

 private:
  class Session;

  RequestId Send(v1::WatchRequest request);

  Cluster& cluster_;
  const Options options_;
  std::atomic<RequestId> requests_ = 0;
  std::shared_ptr<Session> session_;
};

}  // namespace segue::client
