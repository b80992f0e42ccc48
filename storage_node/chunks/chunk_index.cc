#include "storage_node/chunks/chunk_index.h"

#include "absl/strings/str_cat.h"

namespace segue {
namespace {

RecordStore::Format IndexFormat() { return {"chunk-index", 1}; }
std::string IndexFolder(const std::string& dir) { return dir + "/index"; }

}  // namespace

absl::StatusOr<std::unique_ptr<RecordStore>> OpenChunkIndex(
    const std::string& dir) {
  auto index = RecordStore::Open(IndexFolder(dir), IndexFormat());
  if (!absl::IsDataLoss(index.status())) return index;
  return absl::DataLossError(absl::StrCat(index.status().message(),
                                          "; `segue repair-index --dir ", dir,
                                          "` keeps what can be read"));
}

absl::Status RepairChunkIndex(const std::string& dir) {
  absl::Status repaired = RecordStore::Repair(IndexFolder(dir), IndexFormat());
  if (!absl::IsNotFound(repaired)) return repaired;
  return absl::NotFoundError(absl::StrCat(
      dir, " holds no chunk index; --dir is the folder of one storage node"));
}

}  // namespace segue
