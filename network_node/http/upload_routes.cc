#include "network_node/http/upload_routes.h"

#include "absl/strings/match.h"
#include "common/runtime/crc32c.h"

namespace segue::http {

std::vector<Route> UploadRoutes::Routes() {
  // Changes to one name go to one process, which can then keep them in order.
  const auto by_name = [this](const ExchangePtr& exchange,
                              const std::string& name) {
    Forward(exchange, "", Crc32c(name));
  };
  const auto by_id = [this](const ExchangePtr& exchange,
                            const std::string& id) {
    Forward(exchange, id, 0);
  };
  const auto in_turn = [this](const ExchangePtr& exchange, const std::string&) {
    Forward(exchange, "", uploads_created_++);
  };
  const auto describe_tus = [this](const ExchangePtr& exchange,
                                   const std::string&) {
    // A failed preflight would hide the cause of the failure from the page.
    if (exchange->request().Header("Access-Control-Request-Method")) {
      return exchange->Respond({.status = 204});
    }
    Forward(exchange, "", 0);
  };
  constexpr Access kAccess = Access::kRelayedUpload;
  return {{"PUT", "/v1/clips/NAME", by_name, kAccess},
          {"DELETE", "/v1/clips/NAME", by_name, kAccess},
          {"PUT", "/v1/stories/NAME", by_name, kAccess},
          {"DELETE", "/v1/stories/NAME", by_name, kAccess},
          {"GET", "/v1/jobs", by_id, kAccess},
          {"GET", "/v1/jobs/ID", by_id, kAccess},
          {"DELETE", "/v1/jobs/ID", by_id, kAccess},
          {"OPTIONS", "/v1/uploads", describe_tus, Access::kAnyone},
          {"POST", "/v1/uploads", in_turn, kAccess},
          {"HEAD", "/v1/uploads/ID", by_id, kAccess},
          {"PATCH", "/v1/uploads/ID", by_id, kAccess},
          {"PUT", "/v1/uploads/ID/subtitles/TRACK", by_id, kAccess},
          {"DELETE", "/v1/uploads/ID", by_id, kAccess}};
}

void UploadRoutes::Forward(const ExchangePtr& exchange, const std::string& id,
                           uint32_t key) {
  cluster_.Refresh([this, exchange, id, key] {
    if (!exchange->open()) return;
    const absl::StatusOr<std::string> ingest = ChooseAddress(id, key);
    if (!ingest.ok()) return exchange->Fail(ingest.status());
    relay_.Forward(exchange, *ingest,
                   {.name = "the ingest process",
                    .advice = "try again",
                    .failure_status = 503,
                    .prefix = address_.PublicPath(exchange->request(), "")});
  });
}

absl::StatusOr<std::string> UploadRoutes::ChooseAddress(const std::string& id,
                                                        uint32_t key) const {
  std::vector<std::string> up;
  std::string leaving;
  for (const ClusterRoutes::Ingest& ingest : cluster_.ingests()) {
    if (absl::StartsWith(id, ingest.tag)) {
      if (ingest.up) return ingest.address;
      return absl::UnavailableError(
          "the ingest process that has this id is down; start it, and try "
          "again");
    }
    if (ingest.up && ingest.leaving) leaving = ingest.address;
    if (ingest.up && !ingest.leaving) up.push_back(ingest.address);
  }
  if (!up.empty()) return up[key % up.size()];
  if (!leaving.empty()) return leaving;
  return absl::UnavailableError(
      cluster_.heard_from_coordinator()
          ? "no ingest process is up, and only one can change the library; "
            "start it with `segue ingest`, or with `segue up` on a local "
            "cluster"
          : "the coordinator does not answer, so the library cannot be "
            "changed; try again");
}

}  // namespace segue::http
