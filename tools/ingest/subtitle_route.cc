// PUT /v1/uploads/ID/subtitles/TRACK
#include "absl/strings/str_cat.h"
#include "common/model/clip_summary.h"
#include "tools/ingest/routes.h"

namespace segue::ingest {
namespace {

using http::ExchangePtr;

constexpr size_t kMaxFileBytes = 4 << 20;

void AddFile(Services& services, const ExchangePtr& exchange, const JobPtr& job,
             const std::string& name, const absl::Cord& bytes) {
  if (!job->takes_bytes() || job->bytes <= job->received_bytes) {
    return exchange->Fail(absl::FailedPreconditionError(
        "subtitles must be sent before the last byte of the video"));
  }
  if (std::ssize(job->options.subtitles) >= kMaxSubtitleTracks) {
    return exchange->Fail(absl::InvalidArgumentError(absl::StrCat(
        "a clip may have at most ", kMaxSubtitleTracks, " subtitle tracks")));
  }
  services.jobs.AddSubtitles(
      job, name, bytes, [&services, exchange, job](const absl::Status& added) {
        exchange->Respond(
            added.ok() ? services.Describe(*exchange, *job, 200)
                       : RefusalResponse(
                             {added.code(), ForUploader(added.message())}));
      });
}

void PutSubtitles(Services& services, const ExchangePtr& exchange,
                  const std::string& id) {
  const JobPtr job = services.jobs.Find(id);
  if (job == nullptr || !job->metadata.has_value()) {
    return exchange->Fail(absl::NotFoundError("there is no such upload"));
  }
  const absl::StatusOr<std::string> name =
      SubtitleName(exchange->request().target.path.back());
  if (!name.ok()) return exchange->Fail(name.status());
  services.subtitle_files.Read(
      exchange, kMaxFileBytes,
      std::bind_front(AddFile, std::ref(services), exchange, job, *name));
}

}  // namespace

http::Route SubtitleRoute(Services& services) {
  return {"PUT", "/v1/uploads/ID/subtitles/TRACK",
          std::bind_front(PutSubtitles, std::ref(services)),
          http::Access::kUpload};
}

}  // namespace segue::ingest
