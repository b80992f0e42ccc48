// Copying and checking whole chunks, a block at a time and in spare disk time.
#pragma once

#include <functional>

#include "absl/status/statusor.h"
#include "common/rpc/channel.h"
#include "common/runtime/event_loop.h"
#include "segue/v1/storage.pb.h"
#include "storage_node/service/disk.h"

namespace segue {

// Both run on `loop`, and call `done` once. They return a function that makes
// them stop early, as Cancelled.

// Fills the space that the disk has reserved for the request's chunks.
std::function<void()> CopyChunks(EventLoop& loop, rpc::Channels& peers,
                                 Disk& disk,
                                 const v1::ReplicateRequest& request,
                                 std::function<void(absl::Status)> done);

std::function<void()> VerifyChunks(
    EventLoop& loop, Disk& disk, const v1::VerifyRequest& request,
    std::function<void(absl::StatusOr<v1::VerifyResponse>)> done);

}  // namespace segue
