#include "network_node/grpc/viewer_service.h"

#include <algorithm>
#include <optional>

#include "absl/strings/str_cat.h"
#include "common/model/proto_conversions.h"
#include "common/runtime/status.h"
#include "common/security/authorizer.h"
#include "network_node/grpc/story_messages.h"
#include "network_node/session/session.h"
#include "segue/v1/viewer.pb.h"

namespace segue {
namespace {

using Kind = SessionRequest::Kind;
using security::AccessScope;
using Event = rpc::Bulk<v1::WatchResponse>;
using DownloadResponse = rpc::Bulk<v1::DownloadResponse>;

constexpr int kMaxEarlyRequests = 64;
constexpr size_t kMaxLinks = 100;
constexpr absl::Duration kOpenWithin = absl::Seconds(30);
constexpr size_t kMaxCalls = 20000;

const v1::Cue& CueIn(const v1::WatchRequest& request) {
  return request.has_open()   ? request.open().cue()
         : request.has_jump() ? request.jump()
                              : request.queue();
}

absl::StatusOr<SessionRequest> FromProto(const v1::WatchRequest& proto) {
  if (proto.has_pause()) return SessionRequest{Kind::kPause};
  if (proto.has_resume()) return SessionRequest{Kind::kResume};
  SessionRequest request{.id = proto.id()};
  if (proto.has_speed()) {
    request.kind = Kind::kSpeed;
    request.speed = proto.speed();
    return request;
  }
  if (proto.request_case() == v1::WatchRequest::REQUEST_NOT_SET) {
    return absl::UnimplementedError("this node does not know that request");
  }
  request.kind = proto.has_open()   ? Kind::kOpen
                 : proto.has_jump() ? Kind::kJump
                                    : Kind::kQueue;
  const v1::Cue& cue = CueIn(proto);
  request.scene = cue.scene();
  if (cue.has_choice()) {
    request.choice = static_cast<int>(std::min(cue.choice(), 1U << 16));
  }
  request.variables = VariablesIn(cue);
  if (!cue.clip().empty() || (cue.scene().empty() && !cue.has_choice() &&
                              proto.open().story().empty())) {
    request.clip = cue.clip();
  }
  if (cue.at_us() != 0) request.at = absl::Microseconds(cue.at_us());
  if (cue.until_us() != 0) request.until = absl::Microseconds(cue.until_us());
  if (cue.speed() != 0) request.speed = cue.speed();
  if (cue.clip_id() != 0) request.clip_id = ClipId(cue.clip_id());
  if (cue.exact()) request.exact = true;
  if (cue.height() != 0) {
    request.height = static_cast<int>(std::min(cue.height(), 1U << 16));
  }
  if (!cue.audio().empty()) request.audio = cue.audio();
  if (cue.has_block()) request.block = cue.block();
  return request;
}

Stream::Options FromProto(const v1::WatchRequest::Open& open) {
  Stream::Options options{
      .format = open.format() == v1::WatchRequest::FORMAT_BLOCKS
                    ? Format::kBlocks
                    : Format::kMp4,
      .bypass_cache = open.bypass_cache(),
      // Browsers come by HTTP.
      .player = Splicer::Player::kFfmpeg,
      .movable = true,
      .from_keyframe = open.from_keyframe(),
      .patience = kOpenWithin - absl::Seconds(5)};
  if (open.mean_dwell_us() > 0) {
    options.mean_dwell = absl::Microseconds(open.mean_dwell_us());
  }
  return options;
}

// A call keeps the links that its cues have brought, for its later requests.
absl::Status AddLink(const std::string& text, AccessScope& scope) {
  if (text.empty() || scope.everything_until == absl::InfiniteFuture()) {
    return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(
      const AccessScope further,
      security::ProcessAuthorizer().AuthorizeViewer({.links = {text}}));
  const security::SignedToken& token = further.links.front().token;
  for (AccessScope::Link& held : scope.links) {
    if (held.token.kind == token.kind && held.token.name == token.name) {
      held.token.expires = std::max(held.token.expires, token.expires);
      return absl::OkStatus();
    }
  }
  // The first link came with the call itself, and is never dropped.
  if (scope.links.size() == kMaxLinks)
    scope.links.erase(scope.links.begin() + 1);
  scope.links.push_back({token});
  return absl::OkStatus();
}

absl::Status TooManyCalls() {
  return absl::ResourceExhaustedError(
      "this network node has too many calls open; try another");
}

}  // namespace

class ViewerService::Call {
 public:
  explicit Call(ViewerService& service) : service_(service) {}
  virtual ~Call() = default;

 protected:
  NodeContext& context() { return service_.context_; }
  StoryLinks& story_links() { return service_.story_links_; }
  void DestroyLater() {
    context().loop.Post(
        lifetime_.Guard([this] { service_.calls_.erase(this); }));
  }

  Lifetime lifetime_;

 private:
  ViewerService& service_;
};

// Translates between one Watch call and its Session.
class ViewerService::Watch final : public Call, private Session::Listener {
 public:
  Watch(ViewerService& service, rpc::Stream<v1::WatchRequest, Event> call)
      : Call(service),
        call_(std::move(call)),
        scope_(*call_.scope()),
        timer_(context().loop) {
    call_.Listen(
        {.on_message = std::bind_front(&Watch::OnRequest, this),
         .on_end =
             [this](const absl::Status&) { Close(absl::CancelledError()); },
         .on_half_close = [this] { Close(absl::OkStatus()); },
         .on_drained =
             [this] {
               if (session_) session_->OnDrained();
             }});
    timer_.After(kOpenWithin, [this] {
      Close(absl::DeadlineExceededError("the stream was not opened in 30 s"));
    });
  }

 private:
  void OnRequest(const v1::WatchRequest& proto) {
    if (proto.has_open() == session_.has_value()) {
      return Close(absl::InvalidArgumentError(
          "the first request, and no other, must be `open`"));
    }
    if (!opened_ && early_requests_++ > kMaxEarlyRequests) {
      return Close(absl::ResourceExhaustedError(
          "more than 64 requests came before the stream was open"));
    }
    absl::StatusOr<SessionRequest> request = FromProto(proto);
    absl::Status status = request.status();
    status.Update(AddLink(CueIn(proto).link(), scope_));
    if (!status.ok()) {
      return proto.has_open() ? Close(status) : Refuse(proto.id(), status);
    }
    if (!session_.has_value()) {
      session_.emplace(context(), story_links(), static_cast<Listener&>(*this),
                       FromProto(proto.open()), proto.open().story());
    }
    session_->Submit(
        *std::move(request), scope_,
        std::bind_front(&Watch::OnReply, this, proto.id(), proto.has_open()));
  }

  void OnReply(uint64_t id, bool opens, const absl::StatusOr<Run>& run) {
    if (opens && run.ok() && session_.has_value()) {
      opened_ = true;
      timer_.Cancel();
      session_->Attach();
    }
    // The call's own status explains a failed open, and what it cuts short. A
    // viewer repeats an unanswered request on the node that it moves to.
    if (!run.ok() && opened_ && session_.has_value() && !session_->closed() &&
        run.status() != GracefulShutdown::Reason()) {
      Refuse(id, run.status());
    }
  }

  void Refuse(uint64_t id, const absl::Status& status) {
    Event event;
    event.message.mutable_refused()->set_request_id(id);
    SetStatus(status, *event.message.mutable_refused());
    call_.Write(event);
  }

  void Close(const absl::Status& status) {
    session_.has_value() ? session_->Close(status) : OnEnd(status);
  }

  void OnStart(const Run& run) override {
    const Stream::Start& start = run.start;
    Event event;
    v1::WatchResponse::Started& started = *event.message.mutable_started();
    started.set_request_id(run.id);
    started.set_clip(start.clip->record.name());
    started.set_clip_id(start.clip->id().value());
    started.set_clip_time_us(ToMicros(start.clip_time));
    started.set_starts_at_us(ToMicros(start.starts_at));
    started.set_speed(start.speed);
    started.set_clip_duration_us(ToMicros(start.clip->index.duration()));
    started.set_block_bytes(start.clip->layout.block_bytes);
    if (!start.mime_type.empty()) mime_type_ = start.mime_type;
    started.set_mime_type(mime_type_.empty()
                              ? start.clip->record.summary().mime_type()
                              : mime_type_);
    // A change of speed plays on to the end of the clip.
    if (run.cause != Kind::kSpeed &&
        run.cue.until != absl::InfiniteDuration()) {
      started.set_until_us(ToMicros(run.cue.until));
    }
    DescribeStoryState(run.scene, run.variables, started);
    call_.Write(event);
  }
  void OnMedia(Stream::Media media) override {
    Event event{.data = std::move(media.bytes)};
    v1::WatchResponse::Media& described = *event.message.mutable_media();
    described.set_offset(media.offset);
    described.set_play_time_us(ToMicros(media.play_time));
    described.set_clip_end_us(ToMicros(media.clip_end));
    described.set_first_picture(media.first_picture);
    call_.Write(event);
  }
  void OnIdle() override {
    Event event;
    event.message.mutable_idle();
    call_.Write(event);
  }
  void OnEnd(const absl::Status& status) override {
    // A viewer who has gone, or stopped reading, would never take the status.
    if (!absl::IsCancelled(status) &&
        (!absl::IsDeadlineExceeded(status) || BacklogBytes() == 0)) {
      call_.Finish(status);
    }
    call_ = {};
    timer_.Cancel();
    DestroyLater();
  }
  int64_t BacklogBytes() const override { return call_.queued_bytes(); }

  rpc::Stream<v1::WatchRequest, Event> call_;
  AccessScope scope_;
  std::optional<Session> session_;
  bool opened_ = false;
  int early_requests_ = 0;
  // That of the latest initialisation segment.
  std::string mime_type_;
  Timer timer_;
};

class ViewerService::Download final : public Call {
 public:
  Download(ViewerService& service, v1::DownloadRequest request,
           rpc::Responder<DownloadResponse> respond)
      : Call(service),
        request_(std::move(request)),
        respond_(std::move(respond)) {}

  void Start() {
    respond_.OnCancel(lifetime_.Guard([this] { DestroyLater(); }));
    story_links().Fill(
        *respond_.scope(),
        lifetime_.Guard(
            [this](const absl::StatusOr<security::AccessScope>& scope) {
              const absl::Status allowed =
                  scope.ok() ? scope->CheckClip(request_.clip())
                             : scope.status();
              allowed.ok() ? Find() : Finish(allowed);
            }));
  }

 private:
  void Find() {
    context().clip_cache.Find(
        request_.clip(),
        lifetime_.Guard([this](const absl::StatusOr<ClipPtr>& clip) {
          clip.ok() ? Read(*clip) : Finish(clip.status());
        }));
  }

  void Read(const ClipPtr& clip) {
    if (request_.clip_id() != 0 && request_.clip_id() != clip->id().value()) {
      return Finish(absl::AbortedError(absl::StrCat(
          "'", request_.clip(), "' was replaced while it was being read")));
    }
    if (request_.offset() < 0 || request_.offset() >= clip->layout.bytes) {
      return Finish(absl::OutOfRangeError(absl::StrCat(
          "'", request_.clip(), "' has no byte ", request_.offset())));
    }
    fetch_ = context().fetcher.Get({.clip = clip,
                                    .offset = request_.offset(),
                                    .end = clip->BlockEnd(request_.offset()),
                                    .bypass_cache = true},
                                   &waker_);
  }

  void OnProgress() {
    if (!fetch_->failure().ok()) return Finish(fetch_->failure());
    if (!fetch_->complete()) return;
    context().stats.bytes_delivered += fetch_->end() - fetch_->begin();
    Finish(DownloadResponse{.data =
                                fetch_->Bytes(fetch_->begin(), fetch_->end())});
  }

  void Finish(const absl::StatusOr<DownloadResponse>& response) {
    respond_(response);
    fetch_ = nullptr;
    DestroyLater();
  }

  const v1::DownloadRequest request_;
  const rpc::Responder<DownloadResponse> respond_;
  Waker waker_{context().loop, [this] { OnProgress(); }};
  std::unique_ptr<Fetch> fetch_;
};

ViewerService::ViewerService(NodeContext& context, rpc::Server& server)
    : context_(context) {
  server.HandleStream<v1::WatchRequest, Event>(
      context.loop, [this](rpc::Stream<v1::WatchRequest, Event> call) {
        if (calls_.size() >= kMaxCalls) return call.Finish(TooManyCalls());
        auto watch = std::make_unique<Watch>(*this, std::move(call));
        Call* const key = watch.get();
        calls_[key] = std::move(watch);
      });
  server.HandleAsync<v1::DownloadRequest, DownloadResponse>(
      context.loop, [this](v1::DownloadRequest request,
                           const rpc::Responder<DownloadResponse>& respond) {
        if (calls_.size() >= kMaxCalls) return respond(TooManyCalls());
        auto owned =
            std::make_unique<Download>(*this, std::move(request), respond);
        Download& download = *owned;
        calls_[&download] = std::move(owned);
        download.Start();
      });
}

ViewerService::~ViewerService() = default;

}  // namespace segue
