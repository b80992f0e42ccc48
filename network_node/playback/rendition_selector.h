// Puts the quality policy's questions for one adaptive stream, from its clip's
// indexes and from what is known of its link and the disks.
#pragma once

#include <cstdint>
#include <optional>

#include "absl/time/time.h"
#include "network_node/adaptation/quality_policy.h"
#include "network_node/adaptation/slice_sender.h"
#include "network_node/playback/fragment_cursor.h"

namespace segue {

// A `position` is where the piece lies on the stream's PlayClock. The functions
// that return a rendition need a piece with a title.
class RenditionSelector {
 public:
  // The sender must outlive it.
  explicit RenditionSelector(const SliceSender& sender) : sender_(sender) {}

  // For the group of pictures that the piece begins. `queued_bytes` have been
  // read and are to be sent before it.
  int Choose(const Piece& piece, absl::Duration position, int64_t queued_bytes,
             absl::Time now) const;
  // For the rest of the group of pictures, while the sender is busy with the
  // piece.
  int Reconsider(const Piece& piece, absl::Duration position,
                 absl::Time now) const;
  // For an opening that begins with the piece. Several have to cross the link
  // while the viewer makes up its mind.
  int ChooseForOpening(const Piece& piece, absl::Duration length,
                       absl::Time now) const;
  // How far ahead of play to send the piece's run.
  absl::Duration Depth(const Piece& piece, absl::Time now) const;

  // These two measure the disks: the bytes that they gave, over the time for
  // which the link stood idle for want of them.
  void OnStarved(absl::Time now);
  void OnSupplied(int64_t bytes, absl::Time now);

 private:
  ViewerConditions Conditions(const Piece& piece, absl::Duration position,
                              absl::Time now) const;

  const SliceSender& sender_;
  std::optional<absl::Time> starved_since_;
  // Both fade with time, as of `supplied_at_`.
  double supplied_bytes_ = 0;
  double starved_seconds_ = 0;
  absl::Time supplied_at_;
};

}  // namespace segue
