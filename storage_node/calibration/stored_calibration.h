// A real disk's measured speed, kept in its node's index.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "common/kv/record_store.h"
#include "common/model/disk_model.h"
#include "segue/v1/records.pb.h"
#include "storage_node/io/device.h"

namespace segue {

// The name of a model that a measurement gave.
inline constexpr char kMeasuredModel[] = "measured";

// The disk as a model that delays nothing: as stored, or else measured now and
// stored. Only a disk that is `empty` of chunks is written to. If it cannot be
// measured, that is logged and the result is `guess`. Fails if the index does,
// or has a record of a newer version.
absl::StatusOr<DiskModel> MeasuredModel(RecordStore& index,
                                        const std::string& path, Device& device,
                                        const v1::DiskLabel& label, bool empty,
                                        int64_t block_bytes,
                                        const DiskModel& guess);

// The index's key for it. The value is a drive file, which carries a version.
std::string CalibrationKey(uint64_t serial);

}  // namespace segue
