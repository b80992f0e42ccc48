#include "network_node/grpc/viewer_service.h"

#include <deque>

#include "absl/strings/str_cat.h"
#include "common/model/proto_conversions.h"
#include "network_node/grpc/stream_authorizer.h"
#include "network_node/playback/stream.h"
#include "segue/v1/viewer.pb.h"

namespace segue {
namespace {

using Event = rpc::Bulk<v1::WatchResponse>;
using DownloadResponse = rpc::Bulk<v1::DownloadResponse>;

constexpr size_t kMaxEarlyRequests = 64;
constexpr absl::Duration kOpenWithin = absl::Seconds(30);
constexpr size_t kMaxCalls = 20000;

Cue FromProto(const v1::Cue& proto) {
  Cue cue{.clip = proto.clip(), .at = absl::Microseconds(proto.at_us())};
  if (proto.until_us() != 0) cue.until = absl::Microseconds(proto.until_us());
  if (proto.speed() != 0) cue.speed = proto.speed();
  if (proto.has_block()) cue.block = proto.block();
  return cue;
}

Stream::Options FromProto(const v1::WatchRequest::Open& open) {
  Stream::Options options{
      .format = open.format() == v1::WatchRequest::FORMAT_BLOCKS
                    ? Format::kBlocks
                    : Format::kMp4,
      .bypass_cache = open.bypass_cache(),
      // Browsers come by HTTP.
      .player = Splicer::Player::kFfmpeg,
      .movable = true};
  if (open.mean_dwell_us() > 0) {
    options.mean_dwell = absl::Microseconds(open.mean_dwell_us());
  }
  return options;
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
  void Destroy() { service_.calls_.erase(this); }

 private:
  ViewerService& service_;
};

class ViewerService::Watch final : public Call, public Stream::Sink {
 public:
  Watch(ViewerService& service, rpc::Stream<v1::WatchRequest, Event> call)
      : Call(service),
        call_(std::move(call)),
        timer_(context().loop),
        gate_(story_links(), *call_.scope(),
              std::bind_front(&Watch::OnChecked, this)) {
    call_.Listen(
        {.on_message = [this](const v1::WatchRequest& r) { gate_.Check(r); },
         .on_end = [this](const absl::Status&) { Destroy(); },
         .on_half_close = [this] { OnEnd(absl::OkStatus()); },
         .on_drained =
             [this] {
               if (stream_ != nullptr) stream_->OnDrained();
             }});
    timer_.After(kOpenWithin, [this] {
      OnEnd(absl::DeadlineExceededError("the stream was not opened in 30 s"));
    });
  }

  void OnStart(const Stream::Start& start) override {
    gate_.set_playing(start.clip->record.name());
    Event event;
    v1::WatchResponse::Started& started = *event.message.mutable_started();
    started.set_request_id(start.request_id);
    started.set_clip(start.clip->record.name());
    started.set_clip_time_us(ToMicros(start.clip_time));
    started.set_starts_at_us(ToMicros(start.starts_at));
    started.set_speed(start.speed);
    started.set_clip_duration_us(ToMicros(start.clip->index.duration()));
    started.set_block_bytes(start.clip->layout.block_bytes);
    if (!start.mime_type.empty()) mime_type_ = start.mime_type;
    started.set_mime_type(mime_type_.empty()
                              ? start.clip->record.summary().mime_type()
                              : mime_type_);
    call_.Write(event);
  }
  void OnMedia(Stream::Media media) override {
    Event event{.data = std::move(media.bytes)};
    v1::WatchResponse::Media& described = *event.message.mutable_media();
    described.set_offset(media.offset);
    described.set_play_time_us(ToMicros(media.play_time));
    described.set_clip_end_us(ToMicros(media.clip_end));
    call_.Write(event);
  }
  void OnIdle() override {
    Event event;
    event.message.mutable_idle();
    call_.Write(event);
  }
  void OnEnd(absl::Status status) override {
    // A viewer who has stopped reading would never take a polite ending.
    if (!absl::IsDeadlineExceeded(status) || BacklogBytes() == 0) {
      call_.Finish(std::move(status));
    }
    Destroy();
  }
  int64_t BacklogBytes() const override { return call_.queued_bytes(); }

 private:
  void OnChecked(const v1::WatchRequest& request, const absl::Status& allowed) {
    if (allowed.ok()) return OnRequest(request);
    if (stream_ == nullptr) return OnEnd(allowed);
    Refuse(request.id(), allowed);
  }

  void Refuse(uint64_t id, const absl::Status& status) {
    Event event;
    event.message.mutable_refused()->set_request_id(id);
    SetStatus(status, *event.message.mutable_refused());
    call_.Write(event);
  }

  void OnRequest(const v1::WatchRequest& request) {
    if (request.has_open() == (stream_ != nullptr)) {
      return OnEnd(absl::InvalidArgumentError(
          "the first request, and no other, must be `open`"));
    }
    if (request.has_open()) return Open(request);
    if (opened_) return Apply(request);
    if (early_.size() == kMaxEarlyRequests) {
      return OnEnd(absl::ResourceExhaustedError(
          "more than 64 requests came before the stream was open"));
    }
    early_.push_back(request);
  }

  void Open(const v1::WatchRequest& request) {
    stream_ = std::make_unique<Stream>(context(), FromProto(request.open()));
    stream_->Open(request.id(), FromProto(request.open().cue()),
                  [this](const absl::StatusOr<Stream::Start>& start) {
                    if (!start.ok()) return OnEnd(start.status());
                    opened_ = true;
                    timer_.Cancel();
                    for (const auto& early : std::exchange(early_, {})) {
                      Apply(early);
                    }
                    stream_->Attach(*this);
                  });
  }

  void Apply(const v1::WatchRequest& request) {
    const uint64_t id = request.id();
    const auto report = [this, id](const absl::Status& status) {
      // Unanswered, it is asked again on the node that the viewer moves to.
      if (status.ok() || status == GracefulShutdown::Reason()) return;
      Refuse(id, status);
    };
    const auto accepted = [report](const absl::StatusOr<Stream::Start>& start) {
      report(start.status());
    };
    switch (request.request_case()) {
      case v1::WatchRequest::kJump:
        return stream_->Jump(id, FromProto(request.jump()), accepted);
      case v1::WatchRequest::kQueue:
        return stream_->Queue(id, FromProto(request.queue()), report);
      case v1::WatchRequest::kSpeed:
        return stream_->SetSpeed(id, request.speed(), accepted);
      case v1::WatchRequest::kPause:
        return stream_->Pause();
      case v1::WatchRequest::kResume:
        return stream_->Resume();
      default:
        report(
            absl::UnimplementedError("this node does not know that request"));
    }
  }

  rpc::Stream<v1::WatchRequest, Event> call_;
  std::unique_ptr<Stream> stream_;
  bool opened_ = false;
  // Of the latest initialisation segment.
  std::string mime_type_;
  std::deque<v1::WatchRequest> early_;
  Timer timer_;
  StreamAuthorizer gate_;
};

class ViewerService::Download final : public Call {
 public:
  Download(ViewerService& service, v1::DownloadRequest request,
           rpc::Responder<DownloadResponse> respond)
      : Call(service),
        request_(std::move(request)),
        respond_(std::move(respond)) {}

  void Start() {
    respond_.OnCancel(lifetime_.Guard([this] { Destroy(); }));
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
    skip_ = request_.offset() % clip->layout.block_bytes;
    fetch_ = context().fetcher.Get({.clip = clip,
                                    .block = clip->BlockOf(request_.offset()),
                                    .bypass_cache = true},
                                   [this] { OnProgress(); });
  }

  void OnProgress() {
    if (!fetch_->failure().ok()) return Finish(fetch_->failure());
    if (!fetch_->complete()) return;
    Finish(DownloadResponse{
        .data = fetch_->data().Subcord(skip_, fetch_->data().size())});
  }

  void Finish(const absl::StatusOr<DownloadResponse>& response) {
    respond_(response);
    Destroy();
  }

  const v1::DownloadRequest request_;
  const rpc::Responder<DownloadResponse> respond_;
  int64_t skip_ = 0;
  std::unique_ptr<Fetch> fetch_;
  Lifetime lifetime_;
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
