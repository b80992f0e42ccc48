// Network nodes and storage nodes around a policy, as
// common/model/stream_contract.h and policy.h describe them.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <queue>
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
    int64_t offset = 0;
    bool urgent = false;
    // Takes this request's waits, if set.
    Outcome::Waits* waits = nullptr;
  };

  static constexpr Nanos kBeginning = 1'000'000'000'000;

  // The policy knows the disks already. Viewers are numbered from 0.
  SimulatedCluster(const Scenario& scenario, Policy& policy, int viewers);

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
  // The first fault of the policy's; nothing runs after it.
  const absl::Status& status() const { return status_; }

 private:
  struct OpenWant {
    ReadId id;
    // What is not yet granted.
    int64_t offset = 0;
    int64_t end = 0;
  };
  struct Viewer {
    Playback playback;
    StreamId stream;
    StreamContract contract;
    Target target;
    Nanos asked_at = 0;
    // When it may play, once it has `opening_bytes`.
    Nanos start_at = kNever;
    int64_t opening_bytes = 0;
    // From the target.
    int64_t wanted_bytes = 0;
    Nanos timer = kNever;
    std::vector<OpenWant> wants;
    std::vector<int> transfers;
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
  };
  enum class EventKind { kTimer, kReachDisk, kDiskStops, kFirstByte, kReturn };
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

  void Abandon(Viewer& viewer);
  void WantNextBlock(Viewer& viewer, Urgency urgency, Nanos play_time);
  // Starts play and wants blocks, as far as is due, and sets the timer.
  void Attend(int viewer);

  bool Keeps(const Grant& grant, Viewer& viewer);
  void Accept(const Grant& grant, int& previous);
  void ReachDisk(int transfer);
  void Reschedule(int disk, Nanos was_to_stop_at);
  void BeginNextRead(int disk);
  void Deliver(int transfer);
  void Finish(int transfer);

  const Scenario& scenario_;
  Policy& policy_;
  const Nanos delay_;
  const Nanos slot_;
  const int64_t block_bytes_;
  const Nanos block_nanos_;
  Nanos now_ = kBeginning;
  Nanos wakeup_ = kNever;
  std::priority_queue<Event> events_;
  PlaybackTotals totals_;
  std::vector<Viewer> viewers_;
  std::vector<SimulatedDisk> disks_;
  std::vector<Transfer> transfers_;
  std::vector<int> unused_transfers_;
  std::vector<Grant> grants_;
  uint64_t streams_ = 0;
  uint64_t wants_ = 0;
  int64_t reads_ = 0;
  absl::Status status_;
};

}  // namespace segue
