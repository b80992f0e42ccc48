#include "network_node/http/stream_session.h"

#include <algorithm>
#include <utility>

#include "common/mp4/bytes.h"
#include "network_node/http/json_replies.h"

namespace segue::http {
namespace {

constexpr absl::Duration kSuspendAfter = absl::Seconds(10);
constexpr absl::Duration kMaxSuspended = absl::Minutes(5);
constexpr absl::Duration kTickPeriod = absl::Milliseconds(500);

// The start of the box that holds a slice; see docs/reference/http.md.
std::string SliceHeader(const Stream::Slice& slice, int64_t bytes,
                        absl::Duration clip_end) {
  constexpr int64_t kHeaderBytes = 24;
  const uint32_t flags = (slice.first ? 1 : 0) | (slice.last ? 2 : 0) |
                         (slice.last && slice.ends_opening ? 4 : 0);
  return mp4::ByteWriter()
      .U32(kHeaderBytes + bytes)
      .Bytes("sgsl")
      .U32(flags)
      .U32(slice.opening)
      .U64(std::max<int64_t>(0, absl::ToInt64Microseconds(clip_end)))
      .Take();
}

Stream::Options OptionsOf(const StreamRequestBody& body,
                          Splicer::Player player) {
  // Only events can tell a player where it is, and that it should move.
  Stream::Options options{
      .format = body.blocks ? Format::kBlocks : Format::kMp4,
      .player = player,
      .movable = body.events,
      .from_keyframe = body.from_keyframe,
      .adaptive = body.adaptive};
  options.mean_dwell = body.dwell.value_or(options.mean_dwell);
  return options;
}

}  // namespace

StreamSession::StreamSession(NodeContext& context, StoryLinks& story_links,
                             const StreamRequestBody& opening,
                             Splicer::Player player,
                             std::function<void()> on_closed)
    : opening_(opening),
      on_closed_(std::move(on_closed)),
      session_(context, story_links, *this, OptionsOf(opening, player),
               opening.story),
      timer_(context.loop) {}

void StreamSession::Submit(SessionRequest::Kind kind,
                           const StreamRequestBody& body,
                           const ExchangePtr& exchange, Session::Reply reply) {
  if (media_ == nullptr) {
    timer_.After(kSuspendAfter, [this] {
      timer_.After(kMaxSuspended, [this] { Close(); });
      session_.Suspend(
          absl::DeadlineExceededError("the cluster did not answer in time"));
    });
  }
  SessionRequest request{.kind = kind,
                         .scene = body.scene,
                         .at = body.at,
                         .until = body.until,
                         .speed = body.speed,
                         .exact = body.exact,
                         .height = body.height,
                         .audio = body.audio,
                         .opening = body.opening,
                         .tag = body.tag,
                         .choice = body.choice,
                         .variables = body.variables};
  if (!body.clip.empty()) request.clip = body.clip;
  if (body.version.has_value()) request.clip_id = ClipId(*body.version);
  session_.Submit(std::move(request), exchange->scope(), std::move(reply));
}

void StreamSession::SendMedia(const ExchangePtr& exchange) {
  if (!exchange->open()) return;
  if (media_ != nullptr) {
    return exchange->Fail(absl::AlreadyExistsError(
        "this stream's media is already being sent; open another stream"));
  }
  const char* const type =
      opening_.blocks ? "application/octet-stream" : "video/mp4";
  exchange->Begin({.headers = {{"Content-Type", type},
                               {"Cache-Control", "no-store"},
                               // Asks a proxy in front not to hold it back.
                               {"X-Accel-Buffering", "no"}}},
                  std::nullopt);
  if (exchange->is_head()) return;
  media_ = exchange;
  timer_.Cancel();
  media_->Watch(
      {.on_drained = lifetime_.Guard([this] { session_.OnDrained(); }),
       .on_over = lifetime_.Guard([this] { Close(); })});
  session_.Attach();
  if (opening_.adaptive) Tick();
}

// A player with a full buffer is sent no media, and needs another sign of life.
void StreamSession::Tick() {
  if (!std::exchange(written_, false) && BacklogBytes() == 0) {
    SendEvent(TickEventJson());
  }
  timer_.After(kTickPeriod, [this] { Tick(); });
}

void StreamSession::OnRendition(const Stream::Start& start) {
  SendEvent(RenditionEventJson({.start = start}));
}

void StreamSession::OnOpening(uint32_t number, const Stream::Start& start) {
  SendEvent(OpeningEventJson(number, {.start = start}));
}

void StreamSession::OnStart(const Run& run) { SendEvent(StartEventJson(run)); }

void StreamSession::OnMedia(Stream::Media media) {
  written_ = true;
  if (media.slice.has_value()) {
    media.bytes.Prepend(
        SliceHeader(*media.slice, std::ssize(media.bytes), media.clip_end));
  } else {
    sent_until_ = media.clip_end;
  }
  if (opening_.blocks) {
    constexpr size_t kHeaderBytes = 16;
    media.bytes.Prepend(mp4::ByteWriter()
                            .U32(kHeaderBytes + media.bytes.size())
                            .Bytes("sgbl")
                            .U64(media.offset)
                            .Take());
  }
  media_->Write(std::move(media.bytes));
}

void StreamSession::OnIdle() {
  sent_until_.reset();
  SendEvent(IdleEventJson());
  const v1::Story::Scene* scene = session_.playing().scene;
  const bool awaits_choice = scene != nullptr && !scene->choices().empty();
  if (!opening_.keep_open && !awaits_choice && !session_.has_unanswered()) {
    Close();
  }
}

void StreamSession::OnEnd(const absl::Status& status) {
  timer_.Cancel();
  if (media_ != nullptr) {
    if (status == GracefulShutdown::Reason() && sent_until_.has_value()) {
      SendEvent(MoveEventJson(*sent_until_, session_.playing().cue.until));
    }
    if (!status.ok()) SendEvent(EndEventJson(status.message()));
    if (!status.ok() && !opening_.events) media_->Fail(status);
    media_->End();
  }
  on_closed_();
}

// An event is a top-level MP4 box, which players that do not know it skip.
void StreamSession::SendEvent(const std::string& json) {
  if (!opening_.events) return;
  written_ = true;
  media_->Write(
      absl::Cord(mp4::ByteWriter().Open("sgev").Bytes(json).Close().Take()));
}

}  // namespace segue::http
