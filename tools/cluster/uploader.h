// Stores a clip's bytes on the cluster.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/types/span.h"
#include "common/model/layout.h"
#include "segue/v1/media.pb.h"
#include "segue/v1/storage.pb.h"
#include "tools/cluster/connection.h"

namespace segue {

// Called for every byte of a video at least twice.
using VideoReader =
    std::function<absl::Status(int64_t offset, absl::Span<char> into)>;

// The fields are as in ClipSource.
struct RenditionSource {
  v1::ClipSummary summary;
  v1::ClipIndex index;
  VideoReader read_video;
  // The index as it is stored; MakeTrailer() fills it in.
  std::string trailer;
};

struct ClipSource {
  // Its summary needs no sizes, rates or places, and no renditions.
  v1::UploadRequest::Begin begin;
  // Without the block checksums.
  v1::ClipIndex index;
  std::string poster;
  VideoReader read_video;
  // The lower renditions, by falling rate.
  std::vector<RenditionSource> renditions;
  // One for each of the summary's sound tracks after the first.
  std::vector<RenditionSource> alternates;
  // One for each of the summary's subtitle tracks.
  std::vector<std::string> subtitles;
  std::vector<std::string> thumbnail_sheets;
  // Polled on the caller's thread. Returning true acts like an interrupt.
  std::function<bool()> cancelled = [] { return false; };
};

// Returns once every copy is durable; after a failure or an interrupt nothing
// is kept. Fills in the source's checksums. Holds a few blocks for each disk.
// Starts again if the leader changes. `progress` runs on the connection's loop.
absl::StatusOr<v1::Clip> UploadClip(
    Connection& cluster, int64_t block_bytes, ClipSource& source,
    const std::function<void(double)>& progress = [](double) {});

// Fills in the source's checksums and summary, and places all its parts.
// Returns the bytes that are stored after the top rendition's video: the index,
// and then the poster.
absl::StatusOr<std::string> MakeTrailer(ClipSource& source,
                                        int64_t block_bytes);

// One attempt of UploadClip(), with one leader, that does not block. It lives
// on the connection's loop. Destroying it cancels the upload.
class Upload {
 public:
  struct Callbacks {
    // With the share of the clip that has been sent, from 0 to 1.
    std::function<void(double)> progress;
    // Runs once, later, and may destroy the upload.
    std::function<void(absl::StatusOr<v1::Clip>)> done;
  };

  // The source and its trailer, from MakeTrailer(), must outlive the upload.
  Upload(Connection& cluster, int64_t block_bytes, const ClipSource& source,
         const std::string& trailer, Callbacks callbacks);

  // 0 until the coordinator has given the clip an id.
  uint64_t clip_id() const { return plan_.clip().id(); }

 private:
  void Ask(const v1::UploadRequest& request);
  void OnAnswer(v1::UploadResponse answer);
  // Sends as many writes as the disks have room for, and commits after the
  // last.
  void Continue();
  absl::Status ReadBlock();
  void SendBlock(DiskId disk);
  void Finish(absl::StatusOr<v1::Clip> result);

  Connection& cluster_;
  const int64_t block_bytes_;
  const ClipSource& source_;
  const std::string& trailer_;
  Callbacks callbacks_;
  rpc::Stream<v1::UploadResponse, v1::UploadRequest> call_;
  Timer answer_timeout_;
  v1::UploadResponse plan_;
  // Set once the coordinator has placed the clip.
  std::optional<Layout> layout_;

  // The next write is of this copy of the blocks at `offset_` in `chunk_`.
  int64_t chunk_ = 0;
  int64_t offset_ = 0;
  int copy_ = 0;
  // Those blocks; without data until they have been read.
  rpc::Bulk<v1::WriteRequest> block_;

  std::map<uint64_t, rpc::CallHandle> writes_;
  uint64_t writes_made_ = 0;
  int64_t bytes_in_flight_ = 0;
  std::map<DiskId, int64_t> bytes_in_flight_on_;
};

}  // namespace segue
