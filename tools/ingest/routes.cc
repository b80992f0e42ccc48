#include "tools/ingest/routes.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <nlohmann/json.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"

namespace segue::ingest {
namespace {

using http::ExchangePtr;
using Json = nlohmann::ordered_json;

// The part of a job's progress that stands for receiving its file.
constexpr double kReceivingShare = 0.4;

double Progress(const Job& job) {
  if (job.state == JobState::kDone) return 1;
  const double received = job.bytes.value_or(0) > 0
                              ? static_cast<double>(job.received_bytes) /
                                    static_cast<double>(*job.bytes)
                              : 0;
  const double share =
      kReceivingShare * received + (1 - kReceivingShare) * job.processed;
  return std::min(0.999, std::round(1000 * share) / 1000);
}

Json ToJson(const Job& job, const std::string& url) {
  return {{"id", job.id},
          {"name", job.options.name},
          {"state", kJobStateNames[static_cast<int>(job.state)]},
          {"progress", Progress(job)},
          {"bytes", job.bytes.has_value() ? Json(*job.bytes) : Json()},
          {"received_bytes", job.received_bytes},
          {"notices", job.notices},
          {"error", job.state == JobState::kFailed ? Json(job.error) : Json()},
          {"url", url}};
}

// Notices quote a file's tags, which need not be UTF-8.
http::Response ToResponse(const Json& json, int status) {
  return http::JsonResponse(
      json.dump(-1, ' ', false, Json::error_handler_t::replace), status);
}

absl::StatusOr<JobPtr> JobOfPut(const http::Request& request,
                                const std::string& name) {
  auto job = std::make_shared<Job>();
  ASSIGN_OR_RETURN(job->options, ParseTitleOptions(name, request.target.query));
  if (request.Header("Content-Range").has_value()) {
    return absl::InvalidArgumentError(
        "a PUT must send the whole file; to send parts, use tus at "
        "/v1/uploads");
  }
  if (request.Header("Content-Type").value_or("").starts_with("multipart/")) {
    return absl::InvalidArgumentError(
        "the body must be the file itself, not a form; with curl, use -T");
  }
  if (request.Header("Content-Length").has_value()) {
    ASSIGN_OR_RETURN(job->bytes, CountIn(request, "Content-Length"));
  }
  return job;
}

void PutClip(Services& services, const ExchangePtr& exchange,
             const std::string& name) {
  const absl::StatusOr<JobPtr> made = JobOfPut(exchange->request(), name);
  if (!made.ok()) return exchange->Fail(made.status());
  services.Admit(exchange, *made, [&services, exchange, job = *made] {
    services.receptions.Start(exchange, job, [&services, exchange, job] {
      exchange->AddHeader("Location", services.PathOf(*exchange, "jobs", *job));
      exchange->Respond(services.Describe(*exchange, *job, 202));
    });
  });
}

void ListJobs(const Services& services, const ExchangePtr& exchange) {
  Json jobs = Json::array();
  for (const JobPtr& job : services.jobs.all()) {
    jobs.push_back(ToJson(*job, services.PathOf(*exchange, "jobs", *job)));
  }
  exchange->Respond(ToResponse({{"jobs", jobs}}, 200));
}

}  // namespace

absl::StatusOr<int64_t> CountIn(const http::Request& request,
                                const char* header) {
  const std::string text = request.Header(header).value_or("");
  int64_t count = 0;
  if (std::ranges::all_of(text, absl::ascii_isdigit) &&
      absl::SimpleAtoi(text, &count)) {
    return count;
  }
  return absl::InvalidArgumentError(
      absl::StrCat("the header ", header, " must give a number of bytes"));
}

std::string Services::PathOf(const http::Exchange& exchange,
                             const char* collection, const Job& job) const {
  return address.PublicPath(exchange.request(),
                            absl::StrCat("/v1/", collection, "/", job.id));
}

http::Response Services::Describe(const http::Exchange& exchange,
                                  const Job& job, int status) const {
  return ToResponse(ToJson(job, PathOf(exchange, "jobs", job)), status);
}

void Services::Admit(const ExchangePtr& exchange, const JobPtr& job,
                     const std::function<void()>& then) {
  if (job->bytes == 0) {
    return exchange->Fail(absl::InvalidArgumentError("the file is empty"));
  }
  const auto add = [this, exchange, job, then] {
    job->id = address.NewId();
    // The bytes of a tus upload come in later requests.
    absl::Status added =
        job->metadata.has_value() ? absl::OkStatus() : receptions.CheckRoom();
    if (added.ok()) added = jobs.Add(job);
    added.ok() ? then() : exchange->Respond(RefusalResponse(added));
  };
  const bool conditional = exchange->request().Header("If-None-Match") == "*";
  if (conditional) job->options.replace = false;
  if (job->options.replace) return add();
  library.IfNameIsFree(exchange, job->options.name, conditional ? 412 : 409,
                       add);
}

void Services::Remove(const ExchangePtr& exchange, const JobPtr& job) {
  receptions.Stop(job, http::ErrorResponse(410, "the upload was cancelled"));
  jobs.Remove(job, [exchange] { exchange->Respond({.status = 204}); });
}

std::vector<http::Route> LibraryRoutes(Services& services) {
  const auto with_job = [&services](auto handle) {
    return [&services, handle](const ExchangePtr& exchange,
                               const std::string& id) {
      const JobPtr job = services.jobs.Find(id);
      if (job != nullptr) return handle(exchange, job);
      exchange->Fail(absl::NotFoundError(
          "there is no such job; an ingest process forgets its jobs when it "
          "restarts"));
    };
  };
  Library* library = &services.library;
  constexpr http::Access kAccess = http::Access::kUpload;
  return {
      {"PUT", "/v1/clips/NAME", std::bind_front(PutClip, std::ref(services)),
       kAccess},
      {"DELETE", "/v1/clips/NAME",
       std::bind_front(&Library::RemoveClip, library), kAccess},
      {"PUT", "/v1/stories/NAME",
       std::bind_front(&Library::StoreStory, library), kAccess},
      {"DELETE", "/v1/stories/NAME",
       std::bind_front(&Library::RemoveStory, library), kAccess},
      {"GET", "/v1/jobs",
       [&services](const ExchangePtr& exchange, const std::string&) {
         ListJobs(services, exchange);
       },
       kAccess},
      {"GET", "/v1/jobs/ID",
       with_job([&services](const ExchangePtr& exchange, const JobPtr& job) {
         exchange->Respond(services.Describe(*exchange, *job, 200));
       }),
       kAccess},
      {"DELETE", "/v1/jobs/ID",
       with_job(std::bind_front(&Services::Remove, &services)), kAccess}};
}

}  // namespace segue::ingest
