// Jumping viewers, and the network node that reads for them without a cache.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "common/model/stream_contract.h"
#include "segue/v1/schedule.pb.h"
#include "tools/sim/faults/books.h"
#include "tools/sim/faults/storage.h"
#include "tools/sim/faults/world.h"

namespace segue::faults {

inline constexpr double kClipBytesPerSecond = 200 * 1024;

class Audience {
 public:
  using Link = std::function<void(const v1::ScheduleRequest&)>;

  Audience(World& world, Storage& storage, const Books& books,
           const Ledger& ledger)
      : world_(world), storage_(storage), books_(books), ledger_(ledger) {}

  // Null while there is no schedule to ask.
  void SetLink(Link link);
  void OnResponse(const v1::ScheduleResponse& response);

  // One more viewer asks to be admitted.
  void Arrive();
  void Leave();
  // From now on a stall, or a stream that is ended, is a violation.
  void ForbidStalls() { stalls_forbidden_ = true; }

 private:
  struct Viewer {
    bool playing = false;
    // Rises with each jump, and voids the timers from before it.
    int run = 0;
    ClipId clip;
    int64_t next_block = 0;
    // When that block plays; until the opening has arrived, how long after it.
    Nanos next_plays = 0;
    int opening_reads = 0;
    std::set<uint64_t> reads;
  };
  struct Read {
    uint64_t stream = 0;
    // As the catalog had it when the schedule was asked.
    EntryPtr clip;
    int64_t block = 0;
    Urgency urgency = Urgency::kTimed;
    Nanos plays = 0;

    bool started = false;
    std::optional<uint64_t> ticket;
    Nanos deadline = 0;
    Nanos try_elsewhere = kNever;
    // The next is last.
    std::vector<DiskId> untried;
    std::vector<DiskId> tried;
    // Storage's reads, by disk.
    std::map<DiskId, int> attempts;
    std::optional<DiskId> first_disk;
    bool first_disk_failed = false;
  };

  Viewer& ViewerOf(uint64_t stream) { return viewers_[stream - 1]; }
  v1::ScheduleRequest::Event& Send();
  void Flush();
  void Admit(uint64_t stream, bool playing);
  ClipId AnyClip();
  void Later(uint64_t stream, Nanos delay, Action action);

  void Jump(uint64_t stream, Urgency urgency);
  void Stop(uint64_t stream);
  void StartAgain(uint64_t stream);
  void PlayOn(uint64_t stream);
  void WantNext(uint64_t stream, Urgency urgency, Nanos plays);
  void Ask(uint64_t id);
  void OnGrant(const v1::ScheduleResponse::Grant& grant);

  void Start(uint64_t id, std::optional<DiskId> granted);
  void AddNewCopies(Read& read) const;
  void TryNext(uint64_t id);
  void OnAnswer(uint64_t id, DiskId disk, const absl::StatusOr<uint64_t>& got);
  void Fail(uint64_t id);
  void Close(uint64_t id);
  void Stall(const Read& read, absl::string_view what);

  World& world_;
  Storage& storage_;
  const Books& books_;
  const Ledger& ledger_;
  Link link_;
  v1::ScheduleRequest outbox_;
  Nanos opening_ = 0;
  Nanos read_ahead_ = 0;
  bool stalls_forbidden_ = false;
  std::set<DiskId> unavailable_;
  std::map<DiskId, int> reads_on_;
  // Stream n is the nth.
  std::vector<Viewer> viewers_;
  std::map<uint64_t, Read> reads_;
  uint64_t reads_made_ = 0;
};

}  // namespace segue::faults
