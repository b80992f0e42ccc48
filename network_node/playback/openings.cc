#include "network_node/playback/openings.h"

#include <algorithm>
#include <utility>

#include "network_node/fetch/fetched_bytes.h"

namespace segue {
namespace {

constexpr size_t kMaxUnsent = 16;
constexpr size_t kMaxSent = 32;
// What one viewer's openings may hold in memory at a time.
constexpr int64_t kMaxReadBytesAtOnce = 12 << 20;

}  // namespace

absl::Status Openings::Add(uint32_t number, FragmentCursor cursor) {
  if (unsent_.size() >= kMaxUnsent) {
    return absl::ResourceExhaustedError("16 openings are waiting already");
  }
  Unsent unsent{{number, std::move(cursor), Splicer(player_)}};
  Opening& opening = unsent.opening;
  while (opening.length < kLength) {
    FragmentCursor rest = opening.rest;
    Piece piece = rest.Take();
    if (rest.done() || (rest.next().shown == absl::ZeroDuration() &&
                        piece.shown > absl::ZeroDuration())) {
      break;
    }
    unsent.bytes += piece.length;
    if (unsent.bytes > kMaxReadBytesAtOnce) break;
    opening.rest = std::move(rest);
    opening.length += piece.shown;
    unsent.pieces.push_back(std::move(piece));
  }
  if (opening.length > absl::ZeroDuration()) {
    unsent_.push_back(std::move(unsent));
    StartReads();
  }
  return absl::OkStatus();
}

void Openings::StartReads() {
  int64_t held_bytes = 0;
  for (Unsent& unsent : unsent_) {
    held_bytes += unsent.bytes;
    if (held_bytes > kMaxReadBytesAtOnce && &unsent != &unsent_.front()) return;
    if (!unsent.fetches.empty()) continue;
    const Piece& last = unsent.pieces.back();
    Read(last.clip, unsent.pieces.front().offset, last.offset + last.length,
         unsent);
    Read(last.audio.clip, unsent.pieces.front().audio.offset,
         last.audio.offset + last.audio.length, unsent);
  }
}

void Openings::Read(const ClipPtr& clip, int64_t offset, int64_t end,
                    Unsent& unsent) {
  for (int64_t at = offset; at < end; at = unsent.fetches.back()->end()) {
    unsent.fetches.push_back(
        fetcher_.Get({.clip = clip, .offset = at, .end = end}, &waker_));
  }
}

std::optional<Openings::Fragment> Openings::Take() {
  if (unsent_.empty()) return std::nullopt;
  Unsent& unsent = unsent_.front();
  const Piece& next = unsent.pieces.front();
  absl::Cord bytes =
      FetchedBytes(unsent.fetches, next.offset, next.offset + next.length);
  absl::Cord audio = FetchedBytes(unsent.fetches, next.audio.offset,
                                  next.audio.offset + next.audio.length);
  if (std::ssize(bytes) < next.length ||
      std::ssize(audio) < next.audio.length) {
    // A read that has failed is reported if the viewer goes there.
    if (std::ranges::all_of(unsent.fetches, [](const auto& fetch) {
          return fetch->failure().ok();
        })) {
      return std::nullopt;
    }
    unsent_.pop_front();
    StartReads();
    return Take();
  }
  Fragment fragment{unsent.opening.number, std::move(unsent.pieces.front())};
  unsent.pieces.pop_front();
  const Piece& piece = fragment.piece;
  Splicer& splicer = unsent.opening.splicer;
  if (piece.begins_excerpt) {
    fragment.run =
        splicer.Begin(piece.clip->index, piece.excerpt, piece.audio_index());
  }
  fragment.bytes = splicer.Fragment(
      piece.clip->index, piece.fragment, std::move(bytes),
      {piece.audio_index(), piece.audio.fragment, std::move(audio)});
  fragment.ends_opening = unsent.pieces.empty();
  if (fragment.ends_opening) {
    if (sent_.size() == kMaxSent) sent_.pop_back();
    sent_.push_front(std::move(unsent.opening));
    unsent_.pop_front();
    StartReads();
  }
  return fragment;
}

const Openings::Opening* Openings::FindSent(uint32_t number) const {
  const auto found = std::ranges::find(sent_, number, &Opening::number);
  return found == sent_.end() ? nullptr : &*found;
}

}  // namespace segue
