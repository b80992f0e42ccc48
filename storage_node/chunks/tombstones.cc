#include "storage_node/chunks/tombstones.h"

#include <cstdint>
#include <string>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr char kPrefix[] = "removed/";
constexpr int kPageSize = 4096;

std::string Key(ClipId clip) { return kPrefix + KeyPart(clip.value()); }

std::optional<absl::Time> DateIn(absl::string_view value) {
  int64_t unix_us = 0;
  if (!absl::SimpleAtoi(value, &unix_us)) return std::nullopt;
  return absl::FromUnixMicros(unix_us);
}

}  // namespace

absl::Status Tombstones::Add(ClipId clip) {
  // A dated one loses its date, since the catalog has a record again.
  const absl::StatusOr<std::string> stored = index_.Get(Key(clip));
  if (stored.ok() && stored->empty()) return absl::OkStatus();
  return index_.Write({{Key(clip), ""}});
}

bool Tombstones::Contains(ClipId clip) const {
  return index_.Get(Key(clip)).ok();
}

absl::StatusOr<std::vector<ClipId>> Tombstones::All() const {
  std::vector<ClipId> clips;
  RETURN_IF_ERROR(
      index_.Scan(kPrefix, [&](absl::string_view key, absl::string_view) {
        clips.emplace_back(LastKeyPart(key));
        return absl::OkStatus();
      }));
  return clips;
}

absl::StatusOr<Tombstones::Page> Tombstones::FindDue(ClipId first,
                                                     absl::Time now) const {
  Page page;
  int seen = 0;
  const absl::Status scanned = index_.ScanFrom(
      kPrefix, Key(first), [&](absl::string_view key, absl::string_view value) {
        const ClipId clip(LastKeyPart(key));
        if (++seen > kPageSize) {
          page.next = clip;
          return absl::CancelledError("the page is full");
        }
        const std::optional<absl::Time> date = DateIn(value);
        if (!date.has_value() || now - *date >= retention_) {
          page.due.push_back(clip);
        }
        return absl::OkStatus();
      });
  if (!page.next.has_value()) RETURN_IF_ERROR(scanned);
  return page;
}

absl::Status Tombstones::Collect(const std::vector<ClipId>& due,
                                 const std::set<ClipId>& recorded,
                                 absl::Time now) {
  RecordStore::Changes changes;
  for (ClipId clip : due) {
    ASSIGN_OR_RETURN(const std::string value, index_.Get(Key(clip)));
    const std::optional<absl::Time> date = DateIn(value);
    if (recorded.contains(clip)) {
      if (date.has_value()) changes.emplace_back(Key(clip), "");
    } else if (!date.has_value()) {
      changes.emplace_back(Key(clip), absl::StrCat(absl::ToUnixMicros(now)));
    } else if (now - *date >= retention_) {
      changes.emplace_back(Key(clip), std::nullopt);
    }
  }
  return changes.empty() ? absl::OkStatus() : index_.Write(changes);
}

}  // namespace segue
