// The job that reads a range of a chunk, and verifies the pages that hold it.
#pragma once

#include <cstdint>
#include <memory>

#include "absl/strings/cord.h"
#include "segue/v1/records.pb.h"
#include "segue/v1/storage.pb.h"
#include "storage_node/io/device.h"
#include "storage_node/io/disk_job.h"

namespace segue {

// If the clip is removed meanwhile and its space is reused, the checksums in
// `chunk` no longer match, so a reader never gets another clip's bytes.
class ReadJob : public DiskJob {
 public:
  // Sets the job's range and its I/O. The request must lie within the chunk.
  ReadJob(Device& device, v1::ChunkRecord chunk,
          const v1::ReadRequest& request);

  // Takes the requested bytes of the part that has just been read.
  absl::Cord TakePart();

 private:
  // The number in the chunk of the first page at or after an offset in the job.
  int64_t PageAt(int64_t offset) const;
  char* MemoryAt(int64_t offset);

  const v1::ChunkRecord chunk_;
  const int64_t page_bytes_;
  const int64_t first_page_;
  // The requested range, as offsets in the job.
  const int64_t wanted_begin_;
  const int64_t wanted_end_;
  // Holds the current part. It is taken only when that is read, so a long queue
  // costs no memory.
  std::shared_ptr<char> buffer_;
};

}  // namespace segue
