#include "storage_node/io/disk_job.h"

#include <algorithm>

namespace segue {

bool DiskJob::urgent() const {
  return urgency == Urgency::kUrgent &&
         (urgent_bytes == 0 || moved < urgent_bytes);
}

int64_t DiskJob::PartEnd() const {
  if (!send_part) return bytes;
  if (part_begin < first_bytes) return first_bytes;
  if (part_begin < urgent_bytes) return urgent_bytes;
  return std::min(bytes, part_begin + kMaxPartBytes);
}

int64_t DiskJob::NextStop() const {
  return urgent() && urgent_bytes > 0 ? std::min(urgent_bytes, PartEnd())
                                      : PartEnd();
}

}  // namespace segue
