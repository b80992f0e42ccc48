#include "network_node/http/stream_routes.h"

#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/random.h"
#include "network_node/http/coordinator_proxy.h"

namespace segue::http {
namespace {

using Kind = StreamRequestBody::Kind;

// Counting those that sleep, and so hold no seat.
constexpr size_t kMaxSessions = 20000;

Response Refusal(const absl::Status& status) {
  return Stream::IsRateLimit(status) ? ErrorResponse(429, status.message())
                                     : ErrorResponse(status);
}

StreamSession::Started AnswerWithStart(const ExchangePtr& exchange) {
  return [exchange](const absl::StatusOr<RunStart>& start) {
    exchange->Respond(start.ok() ? JsonResponse(ToJson(*start))
                                 : Refusal(start.status()));
  };
}

void SendMedia(StreamSession& session, const ExchangePtr& exchange,
               const StreamRequestBody& /*order*/) {
  session.SendMedia(exchange);
}

void Jump(StreamSession& session, const ExchangePtr& exchange,
          const StreamRequestBody& order) {
  session.Jump(order, AnswerWithStart(exchange));
}

void SetSpeed(StreamSession& session, const ExchangePtr& exchange,
              const StreamRequestBody& order) {
  session.SetSpeed(order, AnswerWithStart(exchange));
}

void Queue(StreamSession& session, const ExchangePtr& exchange,
           const StreamRequestBody& order) {
  session.Queue(order, [exchange](const absl::Status& status) {
    exchange->Respond(status.ok() ? Response{.status = 204} : Refusal(status));
  });
}

void Pause(StreamSession& session, const ExchangePtr& exchange,
           const StreamRequestBody& /*order*/) {
  session.Pause();
  exchange->Respond({.status = 204});
}

void Resume(StreamSession& session, const ExchangePtr& exchange,
            const StreamRequestBody& /*order*/) {
  session.Resume();
  exchange->Respond({.status = 204});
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
           session->Close(absl::OkStatus());
           exchange->Respond({.status = 204});
         }
       },
       Access::kViewer},
      Steer("GET", "media", std::nullopt, SendMedia),
      Steer("POST", "jump", Kind::kJump, Jump),
      Steer("POST", "speed", Kind::kSpeed, SetSpeed),
      Steer("POST", "queue", Kind::kQueue, Queue),
      Steer("POST", "pause", std::nullopt, Pause),
      Steer("POST", "resume", std::nullopt, Resume),
  };
}

void StreamRoutes::Open(const ExchangePtr& exchange) {
  const absl::StatusOr<StreamRequestBody> order =
      ParseStreamRequest(exchange->request().body, Kind::kOpen);
  if (!order.ok()) return exchange->Fail(order.status());
  if (order->story.empty()) {
    if (RequireScope(exchange, exchange->scope().CheckClip(order->clip))) {
      Open(exchange, *order, std::nullopt);
    }
    return;
  }
  AskForStory(context_, exchange, order->story,
              [this, exchange, order = *order](const v1::Story& story) {
                Open(exchange, order, story);
              });
}

void StreamRoutes::Open(const ExchangePtr& exchange,
                        const StreamRequestBody& order,
                        std::optional<v1::Story> story) {
  if (sessions_.size() >= kMaxSessions) {
    return exchange->Fail(absl::ResourceExhaustedError(
        absl::StrCat("this node has its limit of ", kMaxSessions,
                     " streams; try another node")));
  }
  const std::string id = RandomToken();
  auto& session = sessions_[id];
  session =
      std::make_unique<StreamSession>(context_, std::move(story), [this, id] {
        context_.loop.Post(
            lifetime_.Guard([this, id] { sessions_.erase(id); }));
      });
  const bool browser = order.browser.value_or(absl::StartsWith(
      exchange->request().Header("User-Agent").value_or(""), "Mozilla/"));
  session->Open(order,
                browser ? Splicer::Player::kAny : Splicer::Player::kFfmpeg,
                [exchange, id](const absl::StatusOr<RunStart>& start) {
                  if (!start.ok()) return exchange->Fail(start.status());
                  exchange->AddHeader("Location", "/v1/streams/" + id);
                  exchange->Respond(JsonResponse(OpenedJson(id, *start), 201));
                });
}

Route StreamRoutes::Steer(const char* method, const char* verb,
                          std::optional<Kind> kind, Action action) {
  return {method, absl::StrCat("/v1/streams/ID/", verb),
          [this, kind, action = std::move(action)](const ExchangePtr& exchange,
                                                   const std::string& id) {
            StreamSession* session = Find(exchange, id);
            if (session == nullptr) return;
            const absl::StatusOr<StreamRequestBody> order =
                kind ? ParseStreamRequest(exchange->request().body, *kind)
                     : StreamRequestBody();
            if (!order.ok()) return exchange->Fail(order.status());
            session->Wake([=, order = *order](const absl::Status& status) {
              if (!status.ok()) return exchange->Fail(status);
              if (kind.has_value() &&
                  !RequireScope(exchange,
                                session->Check(order, exchange->scope()))) {
                return;
              }
              action(*session, exchange, order);
            });
          },
          Access::kViewer};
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
