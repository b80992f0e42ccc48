#include "network_node/http/stream_session.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "common/model/story.h"
#include "common/mp4/bytes.h"
#include "common/runtime/status.h"

namespace segue::http {
namespace {

constexpr absl::Duration kAwakeTime = absl::Seconds(10);
constexpr absl::Duration kSleepTime = absl::Minutes(5);

}  // namespace

StreamSession::StreamSession(NodeContext& context,
                             std::optional<v1::Story> story,
                             std::function<void()> on_closed)
    : context_(context),
      on_closed_(std::move(on_closed)),
      timer_(context.loop) {
  if (story.has_value()) guide_.emplace(context, *std::move(story));
}

void StreamSession::Open(const StreamRequestBody& order, Splicer::Player player,
                         Started done) {
  options_.player = player;
  options_.format = order.blocks ? Format::kBlocks : Format::kMp4;
  options_.mean_dwell = order.dwell.value_or(options_.mean_dwell);
  keep_open_ = order.keep_open;
  events_ = order.events;
  // Only events can tell a player where it is, and that it should move.
  options_.movable = order.events;
  StreamRequestBody first = order;
  if (guide_ && first.scene.empty()) first.scene = guide_->story().start();
  const auto answer =
      [this, done = std::move(done)](const absl::StatusOr<RunStart>& start) {
        done(start);
        if (!start.ok()) Close(start.status());
      };
  const absl::StatusOr<uint64_t> id = AddRun(first, "open");
  if (!id.ok()) return answer(id.status());
  OpenStream(answer);
}

void StreamSession::Wake(Done done) {
  if (stream_ != nullptr) {
    if (media_ == nullptr) AwaitViewer();
    return done(absl::OkStatus());
  }
  OpenStream(
      [this, done = std::move(done)](const absl::StatusOr<RunStart>& start) {
        if (start.ok()) {
          for (auto next = std::next(runs_.begin()); next != runs_.end();) {
            QueueRun((next++)->first, [](const absl::Status&) {});
          }
        }
        done(start.status());
      });
}

void StreamSession::OpenStream(Started done) {
  const auto& [id, run] = *runs_.begin();
  stream_ = std::make_unique<Stream>(context_, options_);
  AwaitViewer();
  stream_->Open(id, run.cue,
                Await(id, [this, done = std::move(done)](
                              const absl::StatusOr<RunStart>& start) {
                  if (!start.ok()) Sleep(start.status());
                  done(start);
                }));
}

void StreamSession::AwaitViewer() {
  timer_.After(kAwakeTime, [this] {
    Sleep(absl::DeadlineExceededError("the cluster did not answer in time"));
  });
}

void StreamSession::Sleep(const absl::Status& reason) {
  if (closed_) return;
  if (media_ != nullptr) return Close(reason);
  stream_ = nullptr;
  timer_.After(kSleepTime, [this] { Close(absl::OkStatus()); });
  RefuseUnanswered(reason);
}

absl::Status StreamSession::Check(const StreamRequestBody& order,
                                  const security::AccessScope& scope) const {
  const Run& playing = runs_.begin()->second;
  const bool in_place = order.clip.empty() && order.scene.empty();
  // A scene leads on to others by itself.
  if (guide_.has_value() &&
      (in_place ? playing.scene != nullptr : !order.scene.empty())) {
    return scope.CheckStory(guide_->story().name());
  }
  return scope.CheckClip(order.clip.empty() ? playing.cue.clip : order.clip);
}

void StreamSession::SendMedia(const ExchangePtr& exchange) {
  if (!exchange->open()) return;
  if (media_ != nullptr) {
    return exchange->Fail(absl::AlreadyExistsError(
        "this stream's media is already being sent; open another stream"));
  }
  const char* const type = options_.format == Format::kMp4
                               ? "video/mp4"
                               : "application/octet-stream";
  exchange->Begin({.headers = {{"Content-Type", type},
                               {"Cache-Control", "no-store"},
                               // Asks a proxy in front not to hold it back.
                               {"X-Accel-Buffering", "no"}}},
                  std::nullopt);
  if (exchange->is_head()) return;
  media_ = exchange;
  timer_.Cancel();
  media_->Watch(
      {.on_drained = lifetime_.Guard([this] { stream_->OnDrained(); }),
       .on_over = lifetime_.Guard([this] { Close(absl::OkStatus()); })});
  stream_->Attach(*this);
}

void StreamSession::Jump(const StreamRequestBody& order, Started done) {
  const absl::StatusOr<uint64_t> id = AddRun(order, "jump");
  if (!id.ok()) return done(id.status());
  stream_->Jump(*id, runs_[*id].cue, Await(*id, std::move(done)));
}

void StreamSession::SetSpeed(const StreamRequestBody& order, Started done) {
  const absl::StatusOr<uint64_t> id = AddRun(order, "jump");
  if (!id.ok()) return done(id.status());
  stream_->SetSpeed(*id, order.speed, Await(*id, std::move(done)));
}

void StreamSession::Queue(const StreamRequestBody& order, Done done) {
  const absl::StatusOr<uint64_t> id = AddRun(order, "queue");
  if (!id.ok()) return done(id.status());
  QueueRun(*id, std::move(done));
}

void StreamSession::QueueRun(uint64_t id, Done done) {
  unanswered_[id] = std::move(done);
  stream_->Queue(id, runs_[id].cue, [this, id](const absl::Status& status) {
    if (!status.ok()) runs_.erase(id);
    if (auto waiting = unanswered_.extract(id)) waiting.mapped()(status);
  });
}

void StreamSession::Close(const absl::Status& status) {
  if (std::exchange(closed_, true)) return;
  timer_.Cancel();
  RefuseUnanswered(status.ok() ? absl::NotFoundError("the stream has ended")
                               : status);
  if (media_ != nullptr) {
    if (status == GracefulShutdown::Reason() && sent_until_.has_value()) {
      SendEvent(MoveEventJson(*sent_until_, runs_.begin()->second.cue.until));
    }
    if (!status.ok()) SendEvent(EndEventJson(status.message()));
    if (!status.ok() && !events_) media_->Fail(status);
    media_->End();
  }
  on_closed_();
}

void StreamSession::RefuseUnanswered(const absl::Status& reason) {
  for (const auto& [id, refuse] : std::exchange(unanswered_, {}))
    refuse(reason);
}

absl::StatusOr<uint64_t> StreamSession::AddRun(const StreamRequestBody& order,
                                               const char* cause) {
  Run run{.cue = {.clip = order.clip}};
  if (!order.scene.empty()) {
    if (!guide_.has_value()) {
      return absl::InvalidArgumentError(
          R"(only a stream opened with a "story" has scenes)");
    }
    run.scene = FindScene(guide_->story(), order.scene);
    if (run.scene == nullptr) {
      return absl::NotFoundError(absl::StrCat("story '", guide_->story().name(),
                                              "' has no scene named '",
                                              order.scene, "'"));
    }
    run.cue = StoryPrefetcher::CueOf(*run.scene);
  } else if (order.clip.empty()) {
    run = runs_.begin()->second;
  }
  run.cue.at = order.at.value_or(run.cue.at);
  run.cue.until = order.until.value_or(run.cue.until);
  run.cue.speed = order.speed;
  run.cause = cause;
  run.tag = order.tag;
  runs_[next_id_] = std::move(run);
  return next_id_++;
}

Stream::Accepted StreamSession::Await(uint64_t id, Started done) {
  unanswered_[id] = done;
  return [this, id,
          done = std::move(done)](const absl::StatusOr<Stream::Start>& start) {
    if (unanswered_.erase(id) == 0) return;
    if (start.ok()) {
      runs_.erase(runs_.begin(), runs_.find(id));
      return done(Describe(*start));
    }
    // The first run stays, for a sleeping stream to try again.
    if (id != runs_.begin()->first) runs_.erase(id);
    // A copy, since a failed Open() destroys the stream that holds this.
    const Started refuse = done;
    refuse(start.status());
  };
}

RunStart StreamSession::Describe(const Stream::Start& start) const {
  RunStart described{.clip = start.clip->record.name(),
                     .clip_time = start.clip_time,
                     .starts_at = start.starts_at,
                     .clip_duration = start.clip->index.duration(),
                     .speed = start.speed,
                     .mime_type = start.mime_type};
  if (const auto run = runs_.find(start.request_id); run != runs_.end()) {
    if (run->second.scene != nullptr)
      described.scene = run->second.scene->name();
    described.cause = run->second.cause;
    described.tag = run->second.tag;
  }
  return described;
}

void StreamSession::OnStart(const Stream::Start& start) {
  SendEvent(StartEventJson(Describe(start)));
  const auto run = runs_.find(start.request_id);
  if (run == runs_.end()) return;
  runs_.erase(runs_.begin(), run);
  if (!guide_.has_value() || run->second.scene == nullptr) return;
  // Later, so that the stream is not entered while it is sending.
  context_.loop.Post(
      lifetime_.Guard([this, id = start.request_id] { EnterScene(id); }));
}

void StreamSession::EnterScene(uint64_t id) {
  const auto& [current_id, run] = *runs_.begin();
  if (closed_ || !guide_.has_value() || current_id != id) return;
  guide_->Enter(*run.scene);
  // What the viewer has queued, or is jumping to, takes the default's place.
  if (runs_.size() > 1 || run.cue.speed < 0) return;
  if (run.scene->default_scene().empty()) return;
  // If it is refused, the stream falls idle and the viewer can still choose.
  Queue({.scene = run.scene->default_scene()}, [](const absl::Status&) {});
}

void StreamSession::OnMedia(Stream::Media media) {
  sent_until_ = media.clip_end;
  if (options_.format == Format::kBlocks) {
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
  const StoryPrefetcher::Scene* scene = runs_.begin()->second.scene;
  const bool awaits_choice = scene != nullptr && !scene->choices().empty();
  if (!keep_open_ && !awaits_choice && unanswered_.empty()) {
    Close(absl::OkStatus());
  }
}

// Players skip a top-level box that they do not know.
void StreamSession::SendEvent(const std::string& json) {
  if (!events_) return;
  media_->Write(
      absl::Cord(mp4::ByteWriter().Open("sgev").Bytes(json).Close().Take()));
}

}  // namespace segue::http
