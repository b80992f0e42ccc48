// A viewer who plays a real network node's stream, jumps about in the stored
// clips, and checks the bytes and the time of each block.
#pragma once

#include <optional>

#include "network_node/playback/stream.h"
#include "tools/sim/faults/cluster.h"

namespace segue::faults {

class Viewer final : private Stream::Sink {
 public:
  // With `strict`, a stall or the end of the stream is a violation.
  Viewer(Cluster& cluster, NodeContext& node, bool strict);

 private:
  // Opens a stream if there is none, and otherwise jumps.
  void Play();
  void OnAnswer(absl::Time asked, const absl::StatusOr<Stream::Start>& start);
  void PlayAfter(absl::Duration delay);
  void ExpectBlockBy(absl::Time due);
  void Stall(absl::string_view what);

  void OnStart(const Stream::Start& start) override { run_ = start; }
  void OnMedia(Stream::Media media) override;
  void OnIdle() override { PlayAfter({}); }
  void OnEnd(absl::Status status) override;
  int64_t BacklogBytes() const override { return 0; }

  Cluster& cluster_;
  World& world_ = cluster_.world;
  NodeContext& node_;
  const bool strict_;
  std::optional<Stream> stream_;
  bool open_ = false;
  bool ever_opened_ = false;
  Stream::Start run_;
  // When the run would have begun to play, had it not stalled since.
  absl::Time origin_;
  Timer next_jump_{node_.loop};
  Timer next_block_{node_.loop};
};

}  // namespace segue::faults
