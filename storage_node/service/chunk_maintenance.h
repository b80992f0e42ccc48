// Copies and verifies whole chunks, piece by piece, in spare disk time. Both
// functions run on `loop` and call `done` once. Each returns a function that
// stops the work early, as Cancelled.
#pragma once

#include <functional>

#include "absl/status/statusor.h"
#include "common/rpc/channel.h"
#include "common/runtime/event_loop.h"
#include "segue/v1/storage.pb.h"
#include "storage_node/service/disk.h"

namespace segue {

// Reads the request's chunks from other disks into space reserved on `disk`.
std::function<void()> CopyChunks(EventLoop& loop, rpc::Channels& peers,
                                 Disk& disk,
                                 const v1::ReplicateRequest& request,
                                 std::function<void(absl::Status)> done);

std::function<void()> VerifyChunks(
    EventLoop& loop, Disk& disk, const v1::VerifyRequest& request,
    std::function<void(absl::StatusOr<v1::VerifyResponse>)> done);

}  // namespace segue
