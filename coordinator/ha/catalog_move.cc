#include "coordinator/ha/catalog_move.h"

#include <algorithm>
#include <optional>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "coordinator/catalog/catalog.h"
#include "coordinator/membership/membership.h"

namespace segue {
namespace {

using Records = RecordStore::Changes;

constexpr char kUnfinished[] =
    "a move into it has not finished; run `segue move-catalog` again, from ";
// This many fit in one etcd transaction.
constexpr size_t kRecordsPerWrite = 100;

absl::StatusOr<Records> ReadAll(const RecordStore& store) {
  Records records;
  RETURN_IF_ERROR(
      store.Scan("", [&](absl::string_view key, absl::string_view value) {
        records.emplace_back(std::string(key), std::string(value));
        return absl::OkStatus();
      }));
  return records;
}

absl::Status WriteAll(RecordStore& store, const Records& records) {
  for (auto at = records.begin(); at != records.end();) {
    const auto end =
        at + std::min<ptrdiff_t>(kRecordsPerWrite, records.end() - at);
    RETURN_IF_ERROR(store.Write({at, end}));
    at = end;
  }
  return absl::OkStatus();
}

// A coordinator that no node has ever joined leaves only its epoch.
bool IsEmpty(const Records& records) {
  return std::all_of(records.begin(), records.end(), [](const auto& record) {
    return record.first == kClusterKey;
  });
}

int64_t CountClips(const Records& records) {
  return std::count_if(records.begin(), records.end(), [](const auto& record) {
    if (!absl::StartsWith(record.first, kClipKeyPrefix)) return false;
    const auto clip = ParseRecord<v1::Clip>(*record.second);
    return clip.ok() && clip->state() == v1::Clip::STATE_LIVE;
  });
}

absl::Status CheckMayErase(const PlacedStore& target, const Records& records,
                           bool overwrite) {
  const std::string& retirement = target.store.retirement();
  if (IsEmpty(records)) return absl::OkStatus();
  if (retirement.empty()) {
    return absl::AlreadyExistsError(
        absl::StrCat(target.place, " already holds a catalog"));
  }
  if (overwrite) return absl::OkStatus();
  return absl::AlreadyExistsError(
      absl::StrCat(target.place, " holds an old catalog (", retirement,
                   "); --overwrite erases it"));
}

}  // namespace

absl::StatusOr<int64_t> MoveCatalog(const PlacedStore& from,
                                    const PlacedStore& to, bool overwrite) {
  const std::string moved = "it was moved to " + to.place;
  const std::string unfinished = kUnfinished + from.place;
  const bool resuming = to.store.retirement() == unfinished;
  ASSIGN_OR_RETURN(Records before, ReadAll(to.store));
  if (const std::string& left = from.store.retirement(); !left.empty()) {
    if (left == moved && to.store.retirement().empty() && !IsEmpty(before)) {
      return CountClips(before);
    }
    if (left != moved || !resuming) {
      return absl::FailedPreconditionError(absl::StrCat(
          "the catalog in ", from.place, " is out of use: ", left));
    }
  }
  ASSIGN_OR_RETURN(const Records records, ReadAll(from.store));
  if (IsEmpty(records)) {
    return absl::NotFoundError(absl::StrCat(from.place, " holds no catalog"));
  }
  if (!resuming) RETURN_IF_ERROR(CheckMayErase(to, before, overwrite));

  RETURN_IF_ERROR(to.store.Retire(unfinished));
  for (auto& [key, value] : before) value = std::nullopt;
  RETURN_IF_ERROR(WriteAll(to.store, before));
  RETURN_IF_ERROR(WriteAll(to.store, records));
  ASSIGN_OR_RETURN(const Records copy, ReadAll(to.store));
  if (copy != records) {
    return absl::DataLossError(
        absl::StrCat("the copy in ", to.place,
                     " differs from the catalog, which stays in ", from.place));
  }
  RETURN_IF_ERROR(from.store.Retire(moved));
  RETURN_IF_ERROR(to.store.Retire(""));
  return CountClips(records);
}

}  // namespace segue
