// Measures a real disk's speed once, and keeps the result in the node's index.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "common/kv/record_store.h"
#include "common/model/disk_model.h"
#include "segue/v1/records.pb.h"
#include "storage_node/io/device.h"

namespace segue {

// The DiskModel::name of every model that comes from a measurement.
inline constexpr char kMeasuredModel[] = "measured";

// Returns the stored model of the disk, or measures the disk and stores that.
// A quick drive whose stored model has no queue depth is measured again. The
// model adds no delays. Only a disk that is `empty` of chunks is written to. If
// measuring fails, that is logged and the result is the stored model, or else
// `guess`. Fails if the index does, or has a record of a newer version.
absl::StatusOr<DiskModel> MeasuredModel(RecordStore& index,
                                        const std::string& path, Device& device,
                                        const v1::DiskLabel& label, bool empty,
                                        int64_t block_bytes,
                                        const DiskModel& guess);

// The measurement's key in the index. The value is a drive file's text.
std::string CalibrationKey(uint64_t serial);

}  // namespace segue
