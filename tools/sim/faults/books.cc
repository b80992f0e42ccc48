#include "tools/sim/faults/books.h"

#include <memory>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/model/clip_record.h"
#include "common/runtime/status.h"

namespace segue::faults {

void Books::Reset() {
  store_ = std::make_unique<MemoryStore>();
  catalog_ = *Catalog::Load(*store_, [this](const std::string& name) {
    const EntryPtr clip = catalog_->FindLive(name).value_or(nullptr);
    if (clip == nullptr) return;
    if (ledger_.stored.contains(clip->id())) ledger_.stored[clip->id()] = clip;
    if (ledger_.removed.contains(clip->id())) {
      world_.Violate(Promise::kRemovedStaysRemoved,
                     absl::StrCat(name, " has come back"));
    }
  });
}

void Books::Lose() {
  Reset();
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
