// The playback engine: turns a play clock into scheduled reads. Streams and
// byte-range requests both run on it.
#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "common/runtime/waker.h"
#include "network_node/admission/admission.h"
#include "network_node/fetch/fetcher.h"
#include "network_node/playback/fragment_cursor.h"
#include "network_node/playback/play_clock.h"

namespace segue {

// Holds the pieces (fragments or blocks) that one viewer is about to be sent,
// and reads each when the clock says so. Its owner calls Schedule() and takes
// what is Ready() whenever its waker runs.
class ReadAhead {
 public:
  // The viewer on whose behalf it reads.
  class Viewer {
   public:
    struct DiskTime {
      // Null if the read must make do with spare disk time,
      std::shared_ptr<Reservation> reservation;
      // in which case this is the earliest time to ask again.
      absl::Time retry_at = absl::InfinitePast();
    };

    virtual ~Viewer() = default;
    virtual PlayClock& clock() = 0;
    // Returns the bytes if they need neither a read nor admission.
    virtual std::optional<absl::Cord> Peek(int64_t /*offset*/,
                                           int64_t /*end*/) {
      return {};
    }
    // Says what a read of the position may use. Returns nothing while admission
    // is awaited, and wakes `waker` when that is over.
    virtual std::optional<DiskTime> DiskTimeFor(absl::Duration position,
                                                Waker& waker) = 0;
    // From when a stream's piece at the position may be read in spare disk
    // time, before it is due.
    virtual absl::Time EarlyTime(absl::Duration /*position*/) const {
      return absl::InfiniteFuture();
    }
    // Lets the viewer change the rendition of the piece that is read next.
    virtual void BeforeTaking(FragmentCursor& /*cursor*/,
                              absl::Duration /*position*/, absl::Time /*now*/) {
    }
  };

  struct Options {
    // The position of the first piece on the viewer's clock.
    absl::Duration start;
    // Whether pieces are MP4 fragments.
    bool fragments = false;
    bool bypass_cache = false;
    // If not 0, this many pieces are read before they are due, in spare disk
    // time. It is then also the most that are read without a deadline, and each
    // piece is a read of its own. Otherwise one read may serve several pieces.
    size_t early_pieces = 0;
  };

  struct Entry {
    Piece piece;
    absl::Duration position;
    // How many of its bytes have been sent.
    int64_t sent = 0;
    // How many more, its keyframe, have been sent ahead of play.
    int64_t sent_ahead = 0;
    // When to see whether its spare read can be given a deadline.
    absl::Time review_at = absl::InfiniteFuture();
    // Declared before the fetches, since it must outlive them.
    std::shared_ptr<Reservation> reservation;
    // The extents that hold its unsent bytes, in order, or else what Peek()
    // found.
    std::vector<std::shared_ptr<Fetch>> fetches;
    absl::Cord peeked;
    // The extents that hold its alternate sound.
    std::vector<std::shared_ptr<Fetch>> audio_fetches;
  };

  // The first three arguments must outlive it.
  ReadAhead(Fetcher& fetcher, Viewer& viewer, Waker& waker,
            const Options& options)
      : fetcher_(fetcher),
        viewer_(viewer),
        waker_(waker),
        options_(options),
        end_(options.start) {}

  // Starts the reads that are due, taking further pieces from the cursor as
  // needed. Returns when it should next be called, if nothing else happens.
  absl::Time Schedule(FragmentCursor& cursor, absl::Time now);
  // Whether it is time to read a piece after the last.
  bool NeedsMore(absl::Time now) const { return ReadTime(end_) <= now; }
  // Starts a stream's clock if its first media is here and the policy agrees.
  // Otherwise returns when to try again, as far as that depends on time.
  absl::Time TryStart(absl::Time now);

  // Cancels the reads and stops the clock. The pieces stay, and the first of
  // them become an opening that is read with this urgency.
  void Restart(Urgency urgency);
  // The same, and drops the pieces too.
  void Clear(Urgency urgency);
  // If a piece has fallen due while it waits for spare disk time, drops it and
  // those after it, and returns it.
  std::optional<Piece> DropOverdue(absl::Time now);
  // Drops every piece. The next one lies at the position.
  void DropFrom(absl::Duration position);

  bool empty() const { return entries_.empty(); }
  const Entry& head() const { return entries_.front(); }
  const Entry& tail() const { return entries_.back(); }
  // The position at which the last piece ends.
  absl::Duration end() const { return end_; }
  // The total length of the pieces.
  int64_t held_bytes() const;
  bool AwaitsSpareTime() const;
  // Whether the head was read wholly in spare disk time.
  bool IsHeadSpare() const;
  // Whether any piece begins a run.
  bool HoldsLaterRun() const;
  // The head's bytes that have arrived and have not been sent, and their
  // number. Its last byte counts only once its alternate sound is here too.
  absl::Cord Ready() const;
  int64_t ReadyBytes() const;
  // What has arrived of the head's alternate sound.
  absl::Cord ReadyAudio() const { return AudioOf(head()); }
  // What the head's last read brings beyond the head, once all of it is here.
  std::optional<absl::Cord> Surplus() const;
  // Notes that the head's keyframe has been sent. Ready() still includes it.
  void MarkPictureSent();
  // Drops the head once all of it is sent.
  void MarkSent(int64_t bytes);
  // Why some bytes will never arrive, or OK.
  absl::Status failure() const;

 private:
  absl::Time ReadTime(absl::Duration position) const;
  absl::Time ReviewSpareReads(absl::Time now);
  bool Read(Entry& entry, absl::Time now);
  void FetchPiece(Entry& entry, Urgency urgency,
                  std::shared_ptr<Reservation> reservation, absl::Time now);
  void FetchAudio(Entry& entry, Urgency urgency, absl::Time now);
  std::shared_ptr<Fetch> FindEarlierFetch(const Piece& piece,
                                          int64_t offset) const;
  bool ReadsWholeBlocks(const Piece& piece) const;
  FetchRequest PlanRead(const Entry& entry, int64_t offset,
                        Urgency urgency) const;
  int64_t OpeningEnd(const Piece& piece) const;
  static int64_t Arrived(const Entry& entry);
  static absl::Cord AudioOf(const Entry& entry);
  static bool WaitsForSpareTime(const Entry& entry);
  bool is_stream() const { return options_.early_pieces == 0; }

  Fetcher& fetcher_;
  Viewer& viewer_;
  Waker& waker_;
  const Options options_;
  std::deque<Entry> entries_;
  // The number of leading entries whose reads have begun.
  size_t begun_ = 0;
  absl::Duration end_;
  // The extents of the piece that was begun last, which the next may share.
  struct {
    ClipPtr clip;
    std::vector<std::shared_ptr<Fetch>> fetches;
    // One read of sound serves many pieces, of any rendition.
    ClipPtr audio;
    std::vector<std::shared_ptr<Fetch>> audio_fetches;
  } previous_;
};

}  // namespace segue
