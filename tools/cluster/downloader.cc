#include "tools/cluster/downloader.h"

#include <chrono>
#include <deque>
#include <future>

#include "absl/strings/str_cat.h"
#include "common/model/clip_summary.h"
#include "common/runtime/crc32c.h"
#include "common/runtime/status.h"
#include "segue/v1/viewer.pb.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

using Reply = absl::StatusOr<rpc::Bulk<v1::DownloadResponse>>;

constexpr int64_t kMaxBytesInFlight = 12 << 20;
constexpr absl::Duration kTimeout = absl::Minutes(2);

std::future<Reply> Request(Connection& cluster, const std::string& address,
                           const v1::Clip& clip, int64_t offset) {
  v1::DownloadRequest request;
  request.set_clip(clip.name());
  request.set_clip_id(clip.id());
  request.set_offset(offset);
  const auto reply = std::make_shared<std::promise<Reply>>();
  cluster.loop().Post([&cluster, address, request, reply] {
    cluster.nodes()
        .To(address)
        .Call<Reply::value_type>(
            request, kTimeout,
            [reply](Reply got) { reply->set_value(std::move(got)); })
        .Detach();
  });
  return reply->get_future();
}

Reply Await(std::future<Reply> reply) {
  while (reply.wait_for(std::chrono::milliseconds(50)) !=
         std::future_status::ready) {
    RETURN_IF_ERROR(CheckInterrupted());
  }
  return reply.get();
}

}  // namespace

absl::Status DownloadRange(
    Connection& cluster, const v1::Clip& clip, int64_t offset, int64_t length,
    const std::function<absl::Status(const absl::Cord&)>& on_block) {
  ASSIGN_OR_RETURN(const auto nodes, cluster.NetworkNodes());
  const int64_t block_bytes = clip.layout().block_bytes();
  const int64_t end = offset + length;
  size_t node = 0;
  int64_t requested = offset;
  std::deque<std::future<Reply>> replies;
  while (offset < end) {
    RETURN_IF_ERROR(CheckInterrupted());
    while (requested < end &&
           (replies.empty() || requested - offset < kMaxBytesInFlight)) {
      replies.push_back(
          Request(cluster, nodes[node].address(), clip, requested));
      requested = (requested / block_bytes + 1) * block_bytes;
    }
    const Reply reply = Await(std::move(replies.front()));
    replies.pop_front();
    if (absl::IsUnavailable(reply.status()) && ++node < nodes.size()) {
      replies.clear();
      requested = offset;
      continue;
    }
    RETURN_IF_ERROR(reply.status());
    const absl::Cord bytes = reply->data.Subcord(0, end - offset);
    if (bytes.empty()) return absl::DataLossError("a block came back empty");
    RETURN_IF_ERROR(on_block(bytes));
    offset += static_cast<int64_t>(bytes.size());
  }
  return absl::OkStatus();
}

absl::Status DownloadVideo(
    Connection& cluster, const v1::Clip& clip, const v1::ClipIndex& index,
    const std::function<absl::Status(const absl::Cord&, double)>& on_block,
    int file) {
  const auto& checksums = index.block_crc32c();
  int block = 0;
  return DownloadRange(
      cluster, clip, RenditionOffset(clip.summary(), file),
      RenditionSummary(clip.summary(), file).video_bytes(),
      [&](const absl::Cord& bytes) {
        // The packager made these checksums, so this check is end to end.
        if (block >= checksums.size() || Crc32c(bytes) != checksums[block]) {
          return absl::DataLossError(absl::StrCat(
              "block ", block, " of '", clip.name(), "' fails its checksum"));
        }
        return on_block(bytes, static_cast<double>(++block) / checksums.size());
      });
}

absl::StatusOr<std::string> DownloadBytes(Connection& cluster,
                                          const v1::Clip& clip, int64_t offset,
                                          int64_t length) {
  std::string bytes;
  RETURN_IF_ERROR(DownloadRange(cluster, clip, offset, length,
                                [&bytes](const absl::Cord& block) {
                                  bytes += std::string(block);
                                  return absl::OkStatus();
                                }));
  return bytes;
}

absl::StatusOr<v1::ClipIndex> DownloadStoredIndex(Connection& cluster,
                                                  const v1::Clip& clip,
                                                  int file) {
  const v1::ClipSummary& summary = RenditionSummary(clip.summary(), file);
  ASSIGN_OR_RETURN(const std::string bytes,
                   DownloadBytes(cluster, clip,
                                 RenditionOffset(clip.summary(), file) +
                                     summary.video_bytes(),
                                 summary.index_bytes()));
  v1::ClipIndex proto;
  if (!proto.ParseFromString(bytes)) {
    return absl::DataLossError("the clip's index is damaged");
  }
  return proto;
}

absl::StatusOr<ClipIndex> DownloadIndex(Connection& cluster,
                                        const v1::Clip& clip) {
  ASSIGN_OR_RETURN(v1::ClipIndex proto, DownloadStoredIndex(cluster, clip));
  return ClipIndex::FromProto(std::move(proto));
}

}  // namespace segue
