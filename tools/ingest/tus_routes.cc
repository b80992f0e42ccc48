// The core of tus 1.0.0, with its extensions for creation, expiration and
// termination. An upload has the id of its job.
#include <memory>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/http/conditions.h"
#include "common/runtime/status.h"
#include "tools/ingest/routes.h"

namespace segue::ingest {
namespace {

using http::ExchangePtr;

constexpr char kVersion[] = "1.0.0";
constexpr char kPatchType[] = "application/offset+octet-stream";

// False if the request has been refused.
bool AgreeOnVersion(const ExchangePtr& exchange) {
  exchange->AddHeader("Tus-Resumable", kVersion);
  if (exchange->request().Header("Tus-Resumable") == kVersion) return true;
  exchange->AddHeader("Tus-Version", kVersion);
  exchange->Respond(http::ErrorResponse(
      412, absl::StrCat("the header Tus-Resumable must be ", kVersion)));
  return false;
}

void AddExpiry(const Services& services, http::Exchange& exchange,
               const Job& job) {
  if (job.bytes == job.received_bytes) return;
  const absl::Duration left =
      job.last_active + services.jobs.limits().upload_expiry - MonotonicNow();
  exchange.AddHeader("Upload-Expires", http::FormatDate(WallNow() + left));
}

void AnswerWithOffset(const Services& services, const ExchangePtr& exchange,
                      const Job& job, int status) {
  AddExpiry(services, *exchange, job);
  exchange->Respond(
      {.status = status,
       .headers = {{"Upload-Offset", absl::StrCat(job.received_bytes)},
                   {"Cache-Control", "no-store"}}});
}

// A client that resumes has given up its earlier request, though the server may
// not have noticed. Ending that request also keeps the offset from moving.
void TakeOver(Services& services, const JobPtr& job) {
  if (job->bytes == job->received_bytes) return;
  services.receptions.Stop(
      job, http::ErrorResponse(409, "another request has resumed this upload"));
}

absl::StatusOr<JobPtr> JobOfUpload(const http::Request& request) {
  auto job = std::make_shared<Job>();
  ASSIGN_OR_RETURN(job->bytes, CountIn(request, "Upload-Length"));
  job->metadata = request.Header("Upload-Metadata").value_or("");
  ASSIGN_OR_RETURN(job->options,
                   OptionsOfUpload(*job->metadata, request.target.query));
  return job;
}

void Create(Services& services, const ExchangePtr& exchange) {
  if (!AgreeOnVersion(exchange)) return;
  const absl::StatusOr<JobPtr> made = JobOfUpload(exchange->request());
  if (!made.ok()) return exchange->Fail(made.status());
  services.Admit(exchange, *made, [&services, exchange, job = *made] {
    exchange->AddHeader("Location",
                        services.PathOf(*exchange, "uploads", *job));
    AddExpiry(services, *exchange, *job);
    exchange->Respond(services.Describe(*exchange, *job, 201));
  });
}

void Head(Services& services, const ExchangePtr& exchange, const JobPtr& job) {
  TakeOver(services, job);
  exchange->AddHeader("Upload-Length", absl::StrCat(*job->bytes));
  exchange->AddHeader("Upload-Metadata", *job->metadata);
  AnswerWithOffset(services, exchange, *job, 200);
}

void Patch(Services& services, const ExchangePtr& exchange, const JobPtr& job) {
  const http::Request& request = exchange->request();
  if (!absl::EqualsIgnoreCase(request.Header("Content-Type").value_or(""),
                              kPatchType)) {
    return exchange->Respond(http::ErrorResponse(
        415, absl::StrCat("the Content-Type must be ", kPatchType)));
  }
  const absl::StatusOr<int64_t> offset = CountIn(request, "Upload-Offset");
  if (!offset.ok()) return exchange->Fail(offset.status());
  if (*offset != job->received_bytes) {
    return exchange->Respond(http::ErrorResponse(
        409, absl::StrCat("the upload is at offset ", job->received_bytes,
                          ", not ", *offset)));
  }
  const int64_t missing = *job->bytes - *offset;
  if (CountIn(request, "Content-Length").value_or(0) > missing) {
    return exchange->Respond(http::ErrorResponse(
        413, absl::StrCat("the upload lacks only ", missing, " bytes")));
  }
  const auto answer = [&services, exchange, job] {
    AnswerWithOffset(services, exchange, *job, 204);
  };
  if (missing == 0) return answer();
  TakeOver(services, job);
  const absl::Status room = services.receptions.CheckRoom();
  if (!room.ok()) return exchange->Fail(room);
  services.receptions.Start(exchange, job, answer);
}

void Terminate(Services& services, const ExchangePtr& exchange,
               const JobPtr& job) {
  services.Remove(exchange, job);
}

}  // namespace

std::vector<http::Route> TusRoutes(Services& services) {
  const auto with_upload = [&services](auto handle) {
    return [&services, handle](const ExchangePtr& exchange,
                               const std::string& id) {
      if (!AgreeOnVersion(exchange)) return;
      const JobPtr job = services.jobs.Find(id);
      if (job == nullptr || !job->metadata.has_value()) {
        return exchange->Fail(absl::NotFoundError(
            "there is no such upload; start it again. An ingest process "
            "forgets its uploads when it restarts"));
      }
      const bool gone = job->state == JobState::kFailed ||
                        (job->ending && job->state == JobState::kReceiving);
      if (gone && exchange->request().method != "DELETE") {
        return exchange->Respond(http::ErrorResponse(
            410, job->error.empty() ? "the upload has ended" : job->error));
      }
      handle(services, exchange, job);
    };
  };
  const auto describe = [&services](const ExchangePtr& exchange,
                                    const std::string&) {
    exchange->Respond(
        {.status = 204,
         .headers = {{"Tus-Resumable", kVersion},
                     {"Tus-Version", kVersion},
                     {"Tus-Extension", "creation,expiration,termination"},
                     {"Tus-Max-Size",
                      absl::StrCat(services.jobs.limits().upload_bytes)}}});
  };
  constexpr http::Access kAccess = http::Access::kUpload;
  return {{"OPTIONS", "/v1/uploads", describe, http::Access::kAnyone},
          {"POST", "/v1/uploads",
           [&services](const ExchangePtr& exchange, const std::string&) {
             Create(services, exchange);
           },
           kAccess},
          {"HEAD", "/v1/uploads/ID", with_upload(Head), kAccess},
          {"PATCH", "/v1/uploads/ID", with_upload(Patch), kAccess},
          {"DELETE", "/v1/uploads/ID", with_upload(Terminate), kAccess}};
}

}  // namespace segue::ingest
