// One viewer's stream: what it plays now and next, and when each piece leaves.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "common/mp4/splicer.h"
#include "common/runtime/rate_limit.h"
#include "network_node/playback/cue.h"
#include "network_node/playback/fragment_cursor.h"
#include "network_node/playback/node_context.h"
#include "network_node/playback/read_ahead.h"

namespace segue {

// Open() it, then Attach() a sink. It holds a seat from Open() until it ends or
// is destroyed. Callbacks and the sink's methods may run before the call that
// caused them returns, and none runs after destruction. Only OnEnd() and the
// callback of a failed Open() may destroy the stream.
//
// A request fails with NotFound (unknown clip), OutOfRange (a time past the
// end), InvalidArgument, ResourceExhausted (no disk time, or too many
// requests), Unavailable, or Aborted (a later jump overtook it). After any but
// a failed Open(), the stream plays on.
class Stream {
 public:
  struct Options {
    Format format = Format::kMp4;
    absl::Duration mean_dwell = absl::Seconds(20);
    bool bypass_cache = false;
    Splicer::Player player = Splicer::Player::kAny;
    // Its viewer can carry on elsewhere. When this node leaves, the stream then
    // ends at a point from which that shows nothing twice.
    bool movable = false;
  };

  // The beginning of a run of media.
  struct Start {
    // As passed with the request that caused it.
    uint64_t request_id = 0;
    ClipPtr clip;
    // Where in the clip it begins, and where on the stream's timeline.
    absl::Duration clip_time;
    absl::Duration starts_at;
    int speed = 1;
    // Only in OnStart(), when a new initialisation segment follows.
    std::string mime_type;
  };

  struct Media {
    absl::Cord bytes;
    // In the stored clip; -1 for an initialisation segment.
    int64_t offset = 0;
    // Counted from the latest open, jump or resume.
    absl::Duration play_time;
    // How far into the clip the viewer will be when it has played.
    absl::Duration clip_end;
  };

  class Sink {
   public:
    virtual ~Sink() = default;
    virtual void OnStart(const Start& start) = 0;
    virtual void OnMedia(Media media) = 0;
    // The last piece has had its time to play and nothing is queued. The stream
    // stays open, as it does when paused, for up to ten minutes.
    virtual void OnIdle() = 0;
    // The stream cannot go on, and has given up its seat. Never OK.
    virtual void OnEnd(absl::Status status) = 0;
    // What the viewer has not yet taken. The stream stands still while this is
    // over 512 KiB, and ends if it stays so for 30 s.
    virtual int64_t BacklogBytes() const = 0;
  };

  using Done = std::function<void(absl::Status)>;
  // Runs when the request is accepted, before any disk is read.
  using Accepted = std::function<void(absl::StatusOr<Start>)>;

  // Whether a request failed for coming too soon after others.
  static bool IsRateLimit(const absl::Status& status);

  Stream(NodeContext& context, const Options& options);
  ~Stream();

  void Open(uint64_t request_id, const Cue& cue, Accepted done);
  // Starts the clock and the reads. Once, at any time after Open() is called.
  void Attach(Sink& sink);
  // Call when the sink's backlog has shrunk.
  void OnDrained();

  // Urgent. Drops the queue and what was read ahead, and ends a pause. The new
  // run is timed as if the viewer skipped to `starts_at` at once; one who does
  // not has up to a second of the old run still to play. At most 10 a second,
  // in bursts of 20.
  void Jump(uint64_t request_id, const Cue& cue, Accepted done);
  // A jump to the place now playing.
  void SetSpeed(uint64_t request_id, int speed, Accepted done);
  // Plays after what is playing and queued, without a gap. At most 64 wait.
  void Queue(uint64_t request_id, const Cue& cue, Done done);
  void Pause();
  // Goes on from the first piece not yet sent.
  void Resume();

 private:
  struct Queued {
    uint64_t request_id = 0;
    // Orders it among this stream's requests.
    uint64_t serial = 0;
    // Empty until the clip has been found.
    std::optional<FragmentCursor> cursor;
  };
  // The piece that was sent last.
  struct Place {
    ClipPtr clip;
    absl::Duration clip_time;
    absl::Duration play_time;
    int speed = 1;
  };

  absl::Status CheckRequest();
  void Plan(const Cue& cue,
            std::function<void(absl::StatusOr<FragmentCursor>)> done);
  void Switch(uint64_t request_id, const Cue& cue, Urgency urgency,
              Accepted done);
  void FinishSwitch(uint64_t request_id, absl::StatusOr<FragmentCursor> cursor,
                    Urgency urgency);
  void BeginRun(uint64_t request_id, FragmentCursor cursor);
  absl::Status CheckSpeed(int speed) const;
  void Pump();
  // These three return when they next have something to do.
  absl::Time Extend(absl::Time now);
  absl::Time Send(absl::Time now);
  absl::Time Rest(absl::Time now);
  void AdmitNextRun(absl::Time now);
  void SendHead(absl::Cord bytes, absl::Time now);
  bool MustLeave() const;
  void End(const absl::Status& status);

  NodeContext& context_;
  const Options options_;
  std::unique_ptr<Reservation> reservation_;
  ReadAhead ahead_;
  Splicer splicer_;
  Sink* sink_ = nullptr;
  bool opened_ = false;
  bool paused_ = false;
  absl::Status ended_;

  // The run that pieces are being planned from, and the one being sent.
  std::optional<FragmentCursor> cursor_;
  std::optional<uint64_t> unannounced_request_;
  std::optional<Place> place_;
  std::deque<Queued> queue_;
  uint64_t serials_ = 0;
  // The open or jump that is being looked up and admitted.
  uint64_t switch_serial_ = 0;
  Accepted switching_;
  // The seat is being moved for a queued clip or a resumption.
  bool admitting_ = false;

  std::optional<absl::Time> jumped_at_;
  // Until the first media has left: when the viewer began to wait for it.
  std::optional<absl::Time> started_at_;
  // Since when the viewer has taken nothing, or had nothing to take.
  std::optional<absl::Time> blocked_since_;
  std::optional<absl::Time> resting_since_;
  RateLimit requests_{/*burst=*/20, absl::Milliseconds(100)};
  bool pumping_ = false;
  bool pump_again_ = false;
  GracefulShutdown::Ticket ticket_{context_.shutdown, [this] { Pump(); }};
  Timer timer_;
  Lifetime lifetime_;
};

}  // namespace segue
