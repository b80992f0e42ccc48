#include "tools/sim/faults/books.h"

#include <memory>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/model/clip_record.h"
#include "common/runtime/status.h"

namespace segue::faults {

EntryPtr Books::Find(ClipId clip) const {
  const auto found = clips_.find(clip);
  return found == clips_.end() ? nullptr : found->second;
}

EntryPtr Books::Next(ClipId after) const {
  const auto next = clips_.upper_bound(after);
  return next == clips_.end() ? nullptr : next->second;
}

std::vector<EntryPtr> Books::All() const {
  std::vector<EntryPtr> all;
  all.reserve(clips_.size());
  for (const auto& [id, clip] : clips_) all.push_back(clip);
  return all;
}

EntryPtr Books::Write(v1::Clip record) {
  absl::StatusOr<Layout> layout = FromProto(record.layout());
  SEGUE_CHECK(layout.ok());
  auto clip = std::make_shared<const CatalogEntry>(
      CatalogEntry{std::move(record), *std::move(layout)});
  clips_[clip->id()] = clip;
  if (clip->record.state() == v1::Clip::STATE_REMOVED &&
      clip->record.stale_disks().empty()) {
    clips_.erase(clip->id());
  }
  if (ledger_.stored.contains(clip->id())) ledger_.stored[clip->id()] = clip;
  if (clip->live() && ledger_.removed.contains(clip->id())) {
    world_.Violate(Promise::kRemovedStaysRemoved,
                   absl::StrCat(clip->record.name(), " has come back"));
  }
  if (on_written_) on_written_(clip->id());
  return clip;
}

void Books::Lose() {
  clips_.clear();
  // A disk that has had an id shows it when it joins again.
  for (Disk& disk : disks_)
    disk = {.unaccounted = disk.known || disk.unaccounted};
  usable_ = whole_ = false;
}

void Books::MarkRecovered(bool whole) {
  usable_ = true;
  whole_ = whole;
}

}  // namespace segue::faults
