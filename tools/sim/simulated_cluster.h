// Network nodes and storage nodes around a policy, as
// common/model/stream_contract.h and policy.h describe them.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <queue>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "coordinator/scheduling/policy.h"
#include "tools/sim/nanos.h"
#include "tools/sim/playback.h"
#include "tools/sim/simulated_disk.h"
#include "tools/sim/simulator.h"

namespace segue {

class SimulatedCluster {
 public:
  // Where a viewer asks to play from.
  struct Target {
    std::shared_ptr<const Layout> layout;
    // The start of a block. With long reads, play begins `into_block` later.
    int64_t offset = 0;
    int64_t into_block = 0;
    bool urgent = false;
    // Takes this request's waits, if set.
    Outcome::Waits* waits = nullptr;
  };

  // Returns the clip that follows the one that the viewer has read to its end.
  using NextClip = std::function<std::shared_ptr<const Layout>(int viewer)>;

  static constexpr Nanos kBeginning = 1'000'000'000'000;

  // The policy knows the disks already. Viewers are numbered from 0. Every clip
  // has `clip_bytes` of video.
  SimulatedCluster(const Scenario& scenario, Policy& policy, int viewers,
                   int64_t clip_bytes);

  // It must be set before a clip ends.
  void set_next_clip(NextClip next_clip) { next_clip_ = std::move(next_clip); }

  void RunUntil(Nanos time);
  Nanos now() const { return now_; }

  // Starts a stream for the viewer, or makes the one that it has jump. After a
  // refusal, the viewer goes on as before.
  absl::Status Play(int viewer, const Target& target);
  void Stop(int viewer);

  bool HasStream(int viewer) const {
    return viewers_[viewer].stream.value() != 0;
  }
  bool Started(int viewer) const { return viewers_[viewer].playback.started(); }

  // Up to now, with every stall noticed.
  const PlaybackTotals& Totals();
  Nanos BusyNanos() const;
  int64_t reads() const { return reads_; }
  // The streams that are admitted now.
  int64_t streams() const { return streams_; }
  // See Outcome for these two.
  int64_t overtaken() const { return overtaken_; }
  int64_t ended() const { return ended_; }
  // The first fault of the policy's; nothing runs after it.
  const absl::Status& status() const { return status_; }

 private:
  struct OpenWant {
    ReadId id;
    // What is not yet granted.
    int64_t offset = 0;
    int64_t end = 0;
    const Layout* layout = nullptr;
    // Turns an offset in the clip into one in the viewer's Playback.
    int64_t shift = 0;
    // When the first byte after the opening plays.
    Nanos plays_at = 0;
  };
  // A measured start or jump that is not yet answered.
  struct Request {
    Nanos asked_at = 0;
    Outcome::Waits* waits = nullptr;
    bool read_began = false;
    bool has_picture = false;
  };
  struct Viewer {
    Playback playback;
    StreamId stream;
    StreamContract contract;
    // The clip and the offset of its next want.
    std::shared_ptr<const Layout> layout;
    int64_t offset = 0;
    // These count as the Playback does. The opening is wanted with `urgency`.
    int64_t wanted_bytes = 0;
    int64_t opening_bytes = 0;
    Urgency urgency = Urgency::kStart;
    // When it may play, once it has `bytes_to_start`.
    Nanos start_at = kNever;
    int64_t bytes_to_start = 0;
    Nanos timer = kNever;
    // It goes on to its next clip when the timer fires.
    bool changes_clip = false;
    // It wants nothing until the answer to its admission is back.
    Nanos admitted_at = 0;
    // While a queued clip starts afresh: when the video before it runs out.
    Nanos runs_out_at = kNever;
    // How far such starts have put the node's clock ahead of the viewer's.
    Nanos lead = 0;
    std::vector<Request> requests;
    std::vector<OpenWant> wants;
    std::vector<int> transfers;
  };
  struct PartOnItsWay {
    Nanos arrives_at = 0;
    int64_t bytes = 0;
  };
  // A grant on its way to, at or back from its disk.
  struct Transfer {
    Grant grant;
    // -1 once the viewer has no use for it.
    int viewer = -1;
    double position = 0;
    bool begun = false;
    // The bytes that can play once it arrives.
    int64_t brings_offset = 0;
    int64_t brings_length = 0;
    // It holds the first byte after a start or jump.
    bool opens = false;
    Nanos plays_at = kNever;
    std::vector<PartOnItsWay> parts;
  };
  enum class EventKind {
    kTimer,
    kReachDisk,
    kDiskStops,
    kFirstByte,
    kPart,
    kReturn
  };
  struct Event {
    Nanos time = 0;
    EventKind kind = EventKind::kTimer;
    // Of the viewer, transfer or disk.
    int index = 0;

    bool operator<(const Event& other) const { return time > other.time; }
  };

  absl::Time Now() const { return absl::FromUnixNanos(now_); }
  void Handle(const Event& event);
  // After the network's delay, if there is one.
  void Send(EventKind kind, int transfer);
  void AdvancePolicy();

  absl::Status Admit(int viewer, const std::shared_ptr<const Layout>& layout);
  void Abandon(Viewer& viewer);
  // Stops play, to start again from the viewer's offset.
  void Reopen(Viewer& viewer, Urgency urgency);
  void ChangeClip(int viewer);
  void WantNextRead(Viewer& viewer, Urgency urgency, Nanos play_time);
  // These two return when to try again.
  Nanos WantDueReads(Viewer& viewer);
  Nanos TryStart(Viewer& viewer);
  // Starts play and wants reads, as far as is due, and sets the timer.
  void Attend(int viewer);

  static std::optional<OpenWant> StrikeOff(const Grant& grant, Viewer& viewer);
  void Accept(const Grant& grant, int& previous);
  void ReachDisk(int transfer);
  void Reschedule(int disk, Nanos was_to_stop_at);
  void BeginNextRead(int disk);
  void DiskStops(int disk);
  void DeliverPart(int transfer);
  // Hands the viewer the next `bytes` of what the transfer brings.
  void Deliver(int transfer, int64_t bytes);
  void Finish(int transfer);

  const Scenario& scenario_;
  Policy& policy_;
  const Nanos delay_;
  const Nanos slot_;
  const int64_t block_bytes_;
  const int64_t keyframe_bytes_;
  const int64_t clip_bytes_;
  NextClip next_clip_;
  Nanos now_ = kBeginning;
  Nanos wakeup_ = kNever;
  std::priority_queue<Event> events_;
  PlaybackTotals totals_;
  std::vector<Viewer> viewers_;
  std::vector<SimulatedDisk> disks_;
  std::vector<Transfer> transfers_;
  std::vector<int> unused_transfers_;
  std::vector<Grant> grants_;
  uint64_t admissions_ = 0;
  uint64_t wants_ = 0;
  int64_t reads_ = 0;
  int64_t streams_ = 0;
  int64_t overtaken_ = 0;
  int64_t ended_ = 0;
  absl::Status status_;
};

}  // namespace segue
