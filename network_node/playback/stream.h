// One viewer's stream: what it plays now and next, and when each piece is sent.
// A jump is carried out here.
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
#include "network_node/playback/node_context.h"
#include "network_node/playback/openings.h"
#include "network_node/playback/read_ahead.h"
#include "network_node/playback/rendition_selector.h"

namespace segue {

// Open() it, then Attach() a sink. It holds a reservation from Open() until it
// ends or is destroyed. The media that one request asks for is called a run.
//
// No callback runs inside the call that caused it, or after destruction. Any
// may call or destroy the stream, except the sink's OnStart() and OnMedia().
//
// A request fails with NotFound (unknown clip), OutOfRange (a time past the
// end), InvalidArgument, ResourceExhausted (no disk time, or too many
// requests), FailedPrecondition (the clip has been replaced), Unavailable, or
// Aborted (a later jump overtook it). After any but a failed Open(), the stream
// plays on.
//
// An adaptive stream reserves disk time for its lowest rendition. It fills the
// player's buffer, and climbs to better renditions, in spare disk time. That
// part is in stream_adaptation.cc.
class Stream : private ReadAhead::Viewer {
 public:
  struct Options {
    Format format = Format::kMp4;
    absl::Duration mean_dwell = kDefaultDwell;
    bool bypass_cache = false;
    Splicer::Player player = Splicer::Player::kAny;
    // Whether the viewer can carry on with another node. If so, when this node
    // shuts down, the stream ends at a point from which nothing is shown twice.
    bool movable = false;
    // See Cue::from_keyframe.
    bool from_keyframe = false;
    // Needs Format::kMp4, and a viewer that calls Report(). Under a policy that
    // has no spare time to give, the stream is an ordinary one after all.
    bool adaptive = false;
    // How long an open may wait while the node paces a burst of arrivals.
    absl::Duration patience = Reservation::Options().patience;
  };

  // The beginning of a run.
  struct Start {
    // As passed with the request that caused it.
    uint64_t request_id = 0;
    ClipPtr clip;
    // Where in the clip it begins, and where on the stream's timeline.
    absl::Duration clip_time;
    absl::Duration starts_at;
    int speed = 1;
    // Set only in OnStart(), when a new initialisation segment follows.
    std::string mime_type;
    bool adaptive = false;
    // The place in ClipSummary.audio_tracks of the sound that plays.
    int audio_track = 0;
  };

  // Where media of an adaptive stream belongs. A fragment that has no last
  // slice when the next one begins has been given up.
  struct Slice {
    bool first = true;
    bool last = true;
    // The number of the opening that it is part of, or 0 for what is playing.
    uint32_t opening = 0;
    bool ends_opening = false;
  };

  struct Media {
    absl::Cord bytes;
    // In the stored clip; -1 for an initialisation segment.
    int64_t offset = 0;
    // Counted from the latest open, jump or resume.
    absl::Duration play_time;
    // How far into the clip the viewer will be when it has played.
    absl::Duration clip_end;
    // It ends with a jump's keyframe, and is sent ahead so that the viewer has
    // a picture. Play starts with the next media.
    bool first_picture = false;
    std::optional<Slice> slice;
    // The stored bytes of its alternate sound, until it has been spliced.
    absl::Cord audio;
  };

  class Sink {
   public:
    virtual ~Sink() = default;
    virtual void OnStart(const Start& start) = 0;
    virtual void OnMedia(Media media) = 0;
    // Only an adaptive stream calls these two: when its run goes on in another
    // rendition, and before the media of an opening.
    virtual void OnRendition(const Start& /*start*/) {}
    virtual void OnOpening(uint32_t /*number*/, const Start& /*start*/) {}
    // The last piece has had its time to play or, if the stream is adaptive,
    // has been sent, and nothing is queued. The stream stays open, as it does
    // when paused, for up to ten minutes.
    virtual void OnIdle() = 0;
    // The stream cannot go on, and has released its reservation. Never OK.
    virtual void OnEnd(absl::Status status) = 0;
    // What the viewer has not yet taken. The stream stands still while this is
    // over 512 KiB, and ends if it stays so for 30 s.
    virtual int64_t BacklogBytes() const = 0;
  };

  using Done = std::function<void(absl::Status)>;
  // Runs when the request is accepted, without waiting for any disk.
  using Accepted = std::function<void(absl::StatusOr<Start>)>;

  // Whether a request failed for coming too soon after others.
  static bool IsRateLimit(const absl::Status& status);

  Stream(NodeContext& context, const Options& options);

  void Open(uint64_t request_id, const Cue& cue, Accepted done);
  // Starts the reads. Must be called once, at any time after Open().
  void Attach(Sink& sink);
  // Must be called when the sink's backlog has shrunk.
  void OnDrained();

  // Plays the cue urgently. Drops the queue and what was read ahead, and ends a
  // pause. The new run is timed as if the viewer skipped to `starts_at` at
  // once; one who does not has up to a second of the old run still to play. At
  // most 10 jumps a second are allowed, in bursts of 20.
  void Jump(uint64_t request_id, const Cue& cue, Accepted done);
  // Jumps to the place that is playing, with the speed, height and sound that
  // `wanted` has.
  void SetSpeed(uint64_t request_id, const Cue& wanted, Accepted done);
  // Plays after what is playing and queued, without a gap. At most 64 wait.
  void Queue(uint64_t request_id, const Cue& cue, Done done);
  void Pause();
  // Goes on from the first piece not yet sent. It counts as a jump, but waits
  // for its turn where a jump would be refused.
  void Resume();

  // An ordinary stream ignores reports.
  void Report(const PlayerReport& report);
  // Sends an adaptive viewer the start of the cue, as far as the link and spare
  // disk time allow, for a later jump with that Cue::opening.
  void Prefetch(uint32_t opening, const Cue& cue, const Done& done);

 private:
  // An accepted jump leads from any open state to kPlaying. Until then the
  // stream stays as it is. A failure leads from any state to kEnded.
  enum class State {
    // Open() has not been accepted yet. Leads to kPlaying.
    kOpening,
    // It reads and sends. Leads to any of the next three.
    kPlaying,
    // It sends what it has read, but reads no more until a queued clip or a
    // resumption is admitted. Leads to kPlaying or kPaused.
    kAdmitting,
    // All has been played. Leads to kAdmitting, for a queued clip, or kPaused.
    kIdle,
    // Leads back to the state that it came from, through kAdmitting if there is
    // something to play.
    kPaused,
    kEnded,
  };
  struct Queued {
    // Orders it among this stream's jumps and queued clips.
    uint64_t serial = 0;
    // Empty until the clip has been found.
    std::optional<FragmentCursor> cursor;
  };
  // An open or a jump whose clip is being found and admitted.
  struct PendingJump {
    uint64_t serial = 0;
    Accepted done;
    // The viewer has paused since, so the new run begins paused.
    bool paused = false;
    Cue cue;
    // What the viewer is playing meanwhile, if it holds the run's start.
    std::optional<Openings::Opening> opening;
  };
  // The fragment that is being sent in slices.
  struct Sending {
    // Without its bytes.
    Media media;
    // Set while the fragment may be given up for another rendition.
    std::optional<Splicer> splicer_before;
  };
  struct Adaptation {
    Adaptation(Fetcher& fetcher, Waker& waker, Splicer::Player player)
        : openings(fetcher, waker, player) {}

    SliceSender sender;
    RenditionSelector selector{sender};
    Openings openings;
    std::optional<Sending> sending;
    // How far ahead of play it sends.
    absl::Duration depth;
  };
  using Found = std::function<void(absl::StatusOr<FragmentCursor>)>;

  PlayClock& clock() override { return clock_; }
  std::optional<DiskTime> DiskTimeFor(absl::Duration, Waker&) override {
    return DiskTime{reservation_};
  }
  absl::Time EarlyTime(absl::Duration position) const override;
  void BeforeTaking(FragmentCursor& cursor, absl::Duration position,
                    absl::Time now) override;

  absl::Status CheckJump();
  void Find(uint64_t request_id, const Cue& cue, const Found& found);
  void BeginJump(uint64_t request_id, const Cue& cue, Accepted done);
  void FinishJump(uint64_t serial, absl::StatusOr<FragmentCursor> cursor);
  void Admit(const Piece& piece, absl::Time plays_at, absl::Time not_before,
             std::function<void()> then);
  void AdmitResumption();
  void AdmitQueuedRun(absl::Time now);
  // The first piece that has not been sent in full, or null.
  const Piece* NextPiece() const;

  // Does all that is due. The four after it return when they are next due.
  void Advance();
  absl::Time Adapt(absl::Time now);
  absl::Time Read(absl::Time now);
  absl::Time Send(absl::Time now);
  absl::Time WatchInactivity(absl::Time now);
  void SendFirstPicture(absl::Time now);
  void SendHead(absl::Cord bytes, absl::Time now);
  // Sends media of the piece, after the start of its run if that is due.
  void Deliver(const Piece& piece, Media media, absl::Time now);
  absl::Cord Splice(const Piece& piece, Media& media);
  Start StartOf(const Piece& piece, const Splicer::Run& run) const;
  bool IsBacklogged() const;
  void RecordLatency(const Piece& piece, const Media& media, absl::Time now);
  bool MustLeave() const;
  void End(const absl::Status& status);
  void Post(std::function<void()> callback);

  // These are in stream_adaptation.cc.
  absl::StatusOr<Openings::Opening> FindOpening(const Cue& cue) const;
  void BeginTimeline(const std::optional<Openings::Opening>& opening,
                     absl::Time now);
  bool BuffersDeeply(const Piece& piece) const;
  bool MayLeaveRun() const;
  void ReconsiderSending(absl::Time now);
  bool SendSlices(absl::Time now);
  void BeginFragment(const Piece& piece, Media media, absl::Time now);
  void BeginOpeningFragment(absl::Time now);
  void SendWhole(Media media, absl::Time now);

  NodeContext& context_;
  const Options options_;
  State state_ = State::kOpening;
  State before_pause_ = State::kPlaying;
  // Why it has ended.
  absl::Status ended_;
  Sink* sink_ = nullptr;
  Waker waker_{context_.loop, [this] { Advance(); }};
  std::shared_ptr<Reservation> reservation_;
  PlayClock clock_{Urgency::kStart};
  ReadAhead ahead_;
  Splicer splicer_;
  // Null unless the stream is adaptive.
  std::unique_ptr<Adaptation> adaptation_;

  // The rest of the run that is being read, and the runs that follow it.
  std::optional<FragmentCursor> cursor_;
  std::deque<Queued> queue_;
  std::optional<PendingJump> jump_;
  uint64_t serials_ = 0;
  // The piece of this run that was sent last, and its position on the clock.
  std::optional<std::pair<Piece, absl::Duration>> last_sent_;

  // When the viewer jumped, or attached, and has had no media for it yet.
  std::optional<absl::Time> jumped_at_;
  std::optional<absl::Time> attached_at_;
  // Since when the viewer has taken nothing, and since when it has been paused
  // or idle.
  std::optional<absl::Time> blocked_since_;
  std::optional<absl::Time> inactive_since_;
  RateLimit jumps_{/*burst=*/20, absl::Milliseconds(100)};
  GracefulShutdown::Registration shutdown_{context_.shutdown, waker_};
  Lifetime lifetime_;
};

}  // namespace segue
