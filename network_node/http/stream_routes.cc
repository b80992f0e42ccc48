#include "network_node/http/stream_routes.h"

#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "network_node/http/json_replies.h"

namespace segue::http {
namespace {

using Kind = SessionRequest::Kind;
using Body = StreamRequestBody;

// This counts suspended sessions too, which hold no reservation.
constexpr size_t kMaxSessions = 20000;

Response ResponseTo(Kind kind, const absl::StatusOr<Run>& run) {
  if (Stream::IsRateLimit(run.status())) {
    return ErrorResponse(429, run.status().message());
  }
  if (absl::IsFailedPrecondition(run.status())) {
    return ErrorResponse(410, run.status().message());
  }
  if (!run.ok()) return ErrorResponse(run.status());
  return kind == Kind::kJump || kind == Kind::kSpeed
             ? JsonResponse(ToJson(*run))
             : Response{.status = 204};
}

}  // namespace

std::vector<Route> StreamRoutes::Routes() {
  return {
      {"POST", "/v1/streams",
       [this](const ExchangePtr& exchange, const std::string&) {
         Open(exchange);
       },
       Access::kViewer},
      {"DELETE", "/v1/streams/ID",
       [this](const ExchangePtr& exchange, const std::string& id) {
         if (StreamSession* session = Find(exchange, id)) {
           session->Close();
           exchange->Respond({.status = 204});
         }
       },
       Access::kViewer},
      Control("GET", "media", Kind::kWake),
      Control("POST", "jump", Kind::kJump, Body::Kind::kJump),
      Control("POST", "speed", Kind::kSpeed, Body::Kind::kSpeed),
      Control("POST", "queue", Kind::kQueue, Body::Kind::kQueue),
      Control("POST", "prefetch", Kind::kPrefetch, Body::Kind::kPrefetch),
      // The id is enough, so that a stream plays on after its link expires.
      {"POST", "/v1/streams/ID/report",
       std::bind_front(&StreamRoutes::Report, this), Access::kAnyone},
      Control("POST", "pause", Kind::kPause),
      Control("POST", "resume", Kind::kResume),
  };
}

void StreamRoutes::Open(const ExchangePtr& exchange) {
  const absl::StatusOr<Body> body =
      ParseStreamRequest(exchange->request().body, Body::Kind::kOpen);
  if (!body.ok()) return exchange->Fail(body.status());
  if (sessions_.size() >= kMaxSessions) {
    return exchange->Fail(absl::ResourceExhaustedError(
        absl::StrCat("this node has its limit of ", kMaxSessions,
                     " streams; try another node")));
  }
  const bool browser = body->browser.value_or(absl::StartsWith(
      exchange->request().Header("User-Agent").value_or(""), "Mozilla/"));
  const std::string id = address_.NewId();
  const std::string location =
      address_.PublicPath(exchange->request(), "/v1/streams/" + id);
  auto& session = sessions_[id];
  session = std::make_unique<StreamSession>(
      context_, story_links_, *body,
      body->chromium ? Splicer::Player::kChromium
      : browser      ? Splicer::Player::kAny
                     : Splicer::Player::kFfmpeg,
      [this, id] {
        context_.loop.Post(
            lifetime_.Guard([this, id] { sessions_.erase(id); }));
      });
  session->Submit(Kind::kOpen, *body, exchange,
                  [=](const absl::StatusOr<Run>& run) {
                    if (!run.ok()) {
                      return exchange->Respond(ResponseTo(Kind::kOpen, run));
                    }
                    exchange->AddHeader("Location", location);
                    exchange->Respond(JsonResponse(OpenedJson(id, *run), 201));
                  });
}

Route StreamRoutes::Control(const char* method, const char* verb, Kind kind,
                            std::optional<Body::Kind> body_kind) {
  return {method, absl::StrCat("/v1/streams/ID/", verb),
          [=, this](const ExchangePtr& exchange, const std::string& id) {
            StreamSession* session = Find(exchange, id);
            if (session == nullptr) return;
            const absl::StatusOr<Body> body =
                body_kind.has_value()
                    ? ParseStreamRequest(exchange->request().body, *body_kind)
                    : Body();
            if (!body.ok()) return exchange->Fail(body.status());
            session->Submit(kind, *body, exchange,
                            [=](const absl::StatusOr<Run>& run) {
                              run.ok() && kind == Kind::kWake
                                  ? session->SendMedia(exchange)
                                  : exchange->Respond(ResponseTo(kind, run));
                            });
          },
          Access::kViewer};
}

void StreamRoutes::Report(const ExchangePtr& exchange, const std::string& id) {
  StreamSession* session = Find(exchange, id);
  if (session == nullptr) return;
  const absl::StatusOr<PlayerReport> report =
      ParseReport(exchange->request().body);
  if (!report.ok()) return exchange->Fail(report.status());
  session->Report(*report);
  exchange->Respond({.status = 204});
}

StreamSession* StreamRoutes::Find(const ExchangePtr& exchange,
                                  const std::string& id) {
  const auto found = sessions_.find(id);
  if (found != sessions_.end() && !found->second->closed()) {
    return found->second.get();
  }
  exchange->Fail(absl::NotFoundError(
      "this node has no such stream, or it has ended; open one with POST "
      "/v1/streams"));
  return nullptr;
}

}  // namespace segue::http
