#include "network_node/session/session.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/model/clip_record.h"
#include "common/model/story.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

using Kind = SessionRequest::Kind;
using security::AccessScope;

constexpr size_t kMaxWaiting = 128;
constexpr absl::Duration kStoryTimeout = absl::Seconds(3);

// Other requests play nothing new, and so need no authorization.
bool Plays(const SessionRequest& request) {
  return request.kind <= Kind::kSpeed;
}

// Whether it names a scene or a choice, and not just what is playing.
bool MovesInStory(const SessionRequest& request) {
  return !request.scene.empty() || request.choice.has_value();
}

// Whether an open begins the story. Any other carries on from an earlier
// stream.
bool Starts(const SessionRequest& open, const v1::Story& story) {
  return !open.clip.has_value() && !open.at.has_value() &&
         !open.block.has_value() && !open.clip_id.has_value() &&
         (open.scene.empty() || open.scene == story.start());
}

StoryWish WishOf(const SessionRequest& request) {
  return {.scene = request.scene,
          .choice = request.choice,
          .may_imply_choice = request.kind == Kind::kJump &&
                              !request.at.has_value() &&
                              !request.variables.has_value()};
}

}  // namespace

Session::Session(NodeContext& context, StoryLinks& story_links,
                 Listener& listener, const Stream::Options& options,
                 std::string story)
    : context_(context),
      story_links_(story_links),
      listener_(listener),
      options_(options),
      story_name_(std::move(story)) {}

void Session::Submit(SessionRequest request, AccessScope scope, Reply reply) {
  SEGUE_CHECK(!closed());
  if (waiting_.size() >= kMaxWaiting) {
    const uint64_t number = next_run_++;
    unanswered_[number] = std::move(reply);
    return context_.loop.Post(lifetime_.Guard([this, number] {
      Answer(number, absl::ResourceExhaustedError(
                         "128 requests to this stream are waiting already"));
    }));
  }
  if (request.kind == Kind::kOpen) {
    reply = [this, reply](const absl::StatusOr<Run>& run) {
      reply(run);
      if (!run.ok()) Close(run.status());
    };
  }
  if (!story_name_.empty() && scope.CheckStory(story_name_).ok()) {
    story_scope_ = scope;
    // Which clips a link covers is looked up afresh each time.
    for (AccessScope::Link& link : story_scope_.links) link.clips = nullptr;
  }
  waiting_.push_back({std::move(request), std::move(scope), std::move(reply)});
  waker_.Wake();
}

void Session::ServeWaiting() {
  while (!waiting_.empty() && !waiting_.front().looking_up &&
         state_ != State::kOpening) {
    Waiting& first = waiting_.front();
    if (Plays(first.request) && StoryLinks::NeedsFilling(first.scope)) {
      return FillScope(first);
    }
    const absl::Status allowed = Authorize(first);
    if (allowed.ok() && !story_name_.empty() && !story_.has_value()) {
      return LoadStory(first);
    }
    if (allowed.ok() && state_ == State::kSuspended && !runs_.empty()) {
      return OpenStream();
    }
    Waiting served = std::move(first);
    waiting_.pop_front();
    allowed.ok() ? Apply(served.request, std::move(served.reply))
                 : served.reply(allowed);
    // The next request may refer to what is playing, so a jump's answer must
    // come first, if it is ready.
    if (Plays(served.request) && !waiting_.empty()) return waker_.Wake();
  }
}

void Session::FillScope(Waiting& first) {
  first.looking_up = true;
  story_links_.Fill(
      first.scope,
      lifetime_.Guard([this, &first](const absl::StatusOr<AccessScope>& scope) {
        if (scope.ok()) first.scope = *scope;
        FinishLookup(scope.status());
      }));
}

void Session::LoadStory(Waiting& first) {
  first.looking_up = true;
  // RPCs carry only UTF-8, so what could not be a name is not asked for.
  if (const absl::Status valid = CheckName(story_name_); !valid.ok()) {
    return FinishLookup(absl::NotFoundError(valid.message()));
  }
  const v1::GetStoryRequest request = RequestForStory(story_name_);
  story_call_ = context_.coordinator.Call<v1::GetStoryResponse>(
      request, kStoryTimeout,
      lifetime_.Guard([this](const absl::StatusOr<v1::GetStoryResponse>& got) {
        if (got.ok()) story_ = got->story();
        FinishLookup(got.status());
      }));
}

void Session::FinishLookup(const absl::Status& status) {
  waker_.Wake();
  waiting_.front().looking_up = false;
  if (status.ok()) return;
  const Reply reply = std::move(waiting_.front().reply);
  waiting_.pop_front();
  reply(status);
}

// Returns the scene that the request would play, or null if there is none.
const v1::Story::Scene* Session::SceneOf(const SessionRequest& request) const {
  if (request.clip.has_value() || !story_.has_value()) return nullptr;
  if (runs_.empty()) return DestinationOf(*story_, nullptr, WishOf(request));
  return MovesInStory(request)
             ? DestinationOf(*story_, playing().scene, WishOf(request))
             : playing().scene;
}

absl::Status Session::Authorize(const Waiting& waiting) const {
  const auto& [request, scope, reply, looking_up] = waiting;
  if (!Plays(request)) return absl::OkStatus();
  const v1::Story::Scene* const scene = SceneOf(request);
  // A scene leads on to others by itself, so it needs the whole story.
  if (!story_name_.empty() &&
      (runs_.empty() || scene != nullptr || MovesInStory(request))) {
    RETURN_IF_ERROR(scope.CheckStory(story_name_));
  }
  // The session keeps the story as it was opened, but a link covers only the
  // clips that the story has now.
  if (scene != nullptr) return scope.CheckClip(scene->clip());
  if (request.clip.has_value()) return scope.CheckClip(*request.clip);
  // A scene that is not known is refused later, by name.
  if (runs_.empty() || MovesInStory(request)) return absl::OkStatus();
  return scope.CheckClip(playing().cue.clip);
}

void Session::Apply(const SessionRequest& request, Reply reply) {
  if (!Plays(request)) {
    if (request.kind == Kind::kPause) stream_->Pause();
    if (request.kind == Kind::kResume) stream_->Resume();
    return reply(Run());
  }
  const absl::StatusOr<Run> run = RunOf(request);
  if (!run.ok()) return reply(run.status());
  const uint64_t number = next_run_++;
  unanswered_[number] = std::move(reply);
  if (request.kind == Kind::kPrefetch) {
    return stream_->Prefetch(
        request.opening, run->cue, [this, number](const absl::Status& status) {
          Answer(number, status.ok() ? absl::StatusOr<Run>(Run()) : status);
        });
  }
  runs_[number] = *run;
  if (request.kind == Kind::kOpen) {
    if (story_.has_value() && !options_.adaptive)
      tally_.Open(*story_, Starts(request, *story_));
    return OpenStream();
  }
  if (request.kind == Kind::kQueue) return QueueRun(number);
  const auto accepted =
      std::bind_front(&Session::OnAccepted, this, number, *run);
  request.kind == Kind::kSpeed ? stream_->SetSpeed(number, run->cue, accepted)
                               : stream_->Jump(number, run->cue, accepted);
}

absl::StatusOr<Run> Session::RunOf(const SessionRequest& request) const {
  Run run{request.kind, request.id, request.tag};
  ASSIGN_OR_RETURN(run.variables, VariablesBefore(request));
  if (request.clip.has_value()) {
    if (MovesInStory(request)) {
      return absl::InvalidArgumentError(
          R"(give either "clip" or a story's scene, not both)");
    }
    run.cue.clip = *request.clip;
  } else if (!MovesInStory(request) && !runs_.empty()) {
    run.cue = playing().cue;
    run.scene = playing().scene;
  } else if (!story_.has_value()) {
    return absl::InvalidArgumentError(
        R"(only a stream opened with a "story" has scenes)");
  } else {
    RETURN_IF_ERROR(MoveInStory(request, run));
    run.cue = CueOf(*run.scene);
    if (!runs_.empty()) {
      run.cue.exact = playing().cue.exact;
      run.cue.height = playing().cue.height;
    }
  }
  run.cue.at = request.at.value_or(run.cue.at);
  run.cue.until = request.until.value_or(run.cue.until);
  run.cue.speed = request.speed;
  run.cue.block = request.block;
  if (request.clip_id.has_value()) run.cue.clip_id = request.clip_id;
  run.cue.exact = request.exact.value_or(run.cue.exact);
  run.cue.height = request.height.value_or(run.cue.height);
  run.cue.audio =
      request.audio.value_or(runs_.empty() ? "" : playing().cue.audio);
  run.cue.opening = request.kind == Kind::kJump ? request.opening : 0;
  return run;
}

absl::StatusOr<StoryVariables> Session::VariablesBefore(
    const SessionRequest& request) const {
  if (!story_.has_value()) {
    if (!request.variables.has_value()) return StoryVariables();
    return absl::InvalidArgumentError(
        R"(only a stream opened with a "story" has variables)");
  }
  if (request.variables.has_value()) {
    return RestoreVariables(*story_, *request.variables);
  }
  if (runs_.empty()) return InitialVariables(*story_);
  const bool follows_last =
      request.kind == Kind::kQueue && !request.choice.has_value();
  return (follows_last ? runs_.rbegin()->second : playing()).variables;
}

// Gives the run its scene, and applies any choice to its variables.
absl::Status Session::MoveInStory(const SessionRequest& request,
                                  Run& run) const {
  StoryPlace place{.variables = std::move(run.variables)};
  if (!runs_.empty()) {
    place.scene = playing().scene;
    place.on_screen = screen_.span();
  }
  ASSIGN_OR_RETURN(StoryMove move,
                   PlanStoryMove(*story_, place, WishOf(request)));
  run.scene = move.to;
  run.variables = std::move(move.variables);
  run.chosen_in = move.chosen_in;
  run.choice = move.choice;
  return absl::OkStatus();
}

// Opens the first run, and queues any others that a suspension left behind.
void Session::OpenStream() {
  state_ = State::kOpening;
  stream_ = std::make_unique<Stream>(context_, options_);
  const uint64_t first = runs_.begin()->first;
  stream_->Open(first, playing().cue,
                [this, first](const absl::StatusOr<Stream::Start>& start) {
                  if (!start.ok()) return Suspend(start.status());
                  state_ = State::kOpen;
                  for (const auto& [number, run] : runs_) {
                    if (number != first) QueueRun(number);
                  }
                  waker_.Wake();
                  OnAccepted(first, playing(), start);
                });
}

void Session::QueueRun(uint64_t number) {
  stream_->Queue(number, runs_.at(number).cue,
                 [this, number](const absl::Status& status) {
                   if (status.ok()) return Answer(number, Run());
                   OnAccepted(number, {}, status);
                 });
}

void Session::OnAccepted(uint64_t number, Run run,
                         const absl::StatusOr<Stream::Start>& start) {
  if (!start.ok()) {
    runs_.erase(number);
    return Answer(number, start.status());
  }
  runs_.erase(runs_.begin(), runs_.lower_bound(number));
  run.start = *start;
  screen_.Begin(start->clip_time, start->adaptive);
  if (const auto kept = runs_.find(number); kept != runs_.end()) {
    kept->second.cue.clip_id = start->clip->id();
  }
  Answer(number, run);
}

void Session::Answer(uint64_t number, const absl::StatusOr<Run>& answer) {
  if (const auto owed = unanswered_.extract(number)) owed.mapped()(answer);
}

void Session::OnDrained() {
  if (stream_ != nullptr) stream_->OnDrained();
}

void Session::Report(const PlayerReport& report) {
  if (stream_ != nullptr) stream_->Report(report);
}

void Session::Suspend(const absl::Status& reason) {
  if (!closed()) DropStream(State::kSuspended, reason);
}

void Session::Close(const absl::Status& status) {
  if (closed()) return;
  DropStream(State::kClosed, status.ok()
                                 ? absl::NotFoundError("the stream has ended")
                                 : status);
  listener_.OnEnd(status);
}

void Session::DropStream(State next, const absl::Status& reason) {
  state_ = next;
  stream_ = nullptr;
  lifetime_.Reset();
  for (const auto& [number, reply] : std::exchange(unanswered_, {})) {
    if (!runs_.empty() && number != runs_.begin()->first) runs_.erase(number);
    reply(reason);
  }
  for (const Waiting& left : std::exchange(waiting_, {})) left.reply(reason);
}

void Session::OnStart(const Stream::Start& start) {
  const uint64_t number = start.request_id;
  runs_.erase(runs_.begin(), runs_.find(number));
  Run& run = runs_.at(number);
  run.start = start;
  run.cue.clip_id = start.clip->id();
  screen_.Begin(start.clip_time, start.adaptive);
  prefetcher_.StopFollowing();
  tally_.OnStart({run.scene, run.variables, run.chosen_in, run.choice},
                 run.cause == Kind::kQueue);
  listener_.OnStart(run);
  // The stream must not be called while it is sending.
  if (run.scene != nullptr) {
    context_.loop.Post(lifetime_.Guard([this, number] { EnterScene(number); }));
  }
}

void Session::OnMedia(Stream::Media media) {
  // An adaptive stream's slices are far ahead of the screen.
  if (!media.slice.has_value()) {
    screen_.Sent(media.clip_end);
    prefetcher_.Reach(media.clip_end);
  }
  listener_.OnMedia(std::move(media));
}

void Session::EnterScene(uint64_t number) {
  if (number != runs_.begin()->first || !story_.has_value()) return;
  const Run& run = playing();
  // An adaptive player asks for the openings that it wants.
  if (!run.start.adaptive) {
    prefetcher_.Enter(*story_, *run.scene, run.variables, run.start.clip_time);
  }
  // What the viewer has queued, or is jumping to, takes the default's place.
  const auto plays = [](const Waiting& other) {
    return Plays(other.request) && other.request.kind != Kind::kPrefetch;
  };
  if (runs_.size() > 1 || std::ranges::any_of(waiting_, plays)) return;
  const std::string& following = DefaultScene(*run.scene, run.variables);
  if (run.cue.speed < 0 || following.empty()) return;
  // If it is refused, the stream falls idle and the viewer can still choose.
  Submit({.kind = Kind::kQueue, .scene = following, .id = run.id}, story_scope_,
         [](const absl::StatusOr<Run>&) {});
}

}  // namespace segue
