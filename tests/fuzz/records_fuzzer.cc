// Binary records: backups, layouts and messages on the wire.

#include <algorithm>
#include <sstream>
#include <string>

#include "common/model/clip_record.h"
#include "common/rpc/codec.h"
#include "common/runtime/status.h"
#include "segue/v1/storage.pb.h"
#include "tests/fuzz/fuzz_target.h"
#include "tools/cli/admin/backup_file.h"

namespace segue {
namespace {

bool IsWholeBackup(absl::string_view bytes) {
  std::istringstream file{std::string(bytes)};
  for (BackupReader reader(file);;) {
    const absl::StatusOr<BackupPart> part = reader.Next();
    if (!part.ok() || part->last) return part.ok();
  }
}

void FuzzBackup(absl::string_view input) {
  IsWholeBackup(input);
  v1::CatalogBackup backup;
  if (!rpc::Decode(absl::Cord(input), backup)) return;
  BackupEncoder encoder;
  std::string file = encoder.Encode({backup, false});
  SEGUE_CHECK(!IsWholeBackup(file));
  file += encoder.Encode({backup, true});
  SEGUE_CHECK(IsWholeBackup(file));
  file.back() ^= 1;
  SEGUE_CHECK(!IsWholeBackup(file));
}

void FuzzLayout(absl::string_view input) {
  CheckName(input).IgnoreError();
  v1::ClipLayout proto;
  if (!rpc::Decode(absl::Cord(input), proto)) return;
  const absl::StatusOr<Layout> layout = FromProto(proto);
  if (!layout.ok()) return;
  const int64_t last = (layout->bytes - 1) / layout->block_bytes;
  for (int64_t block : {int64_t{0}, last / 2, last}) {
    const int64_t offset = block * layout->block_bytes;
    const Copies copies = layout->Locate(
        offset, std::min(layout->block_bytes, layout->bytes - offset));
    SEGUE_CHECK(!copies.empty());
    for (const Copy& copy : copies) {
      SEGUE_CHECK(layout->Holds(copy.disk, copy.chunk));
      SEGUE_CHECK(layout->ChunkLength(copy.chunk) > 0);
      const double position = layout->ArmPosition(copy.chunk, offset);
      SEGUE_CHECK(position >= 0 && position <= 1);
    }
  }
}

// Keeping the data apart must not change what a message means.
void FuzzCodec(absl::string_view input) {
  v1::WriteRequest plain;
  rpc::Bulk<v1::WriteRequest> bulk;
  const bool decoded = rpc::Decode(absl::Cord(input), bulk);
  if (!rpc::Decode(absl::Cord(input), plain)) return;
  SEGUE_CHECK(decoded);
  SEGUE_CHECK(rpc::Encode(bulk) == rpc::Encode(plain));
}

}  // namespace

void Fuzz(absl::string_view input) {
  FuzzBackup(input);
  FuzzLayout(input);
  FuzzCodec(input);
}

}  // namespace segue
