// A viewer's session, which is the same under gRPC and HTTP. It authorizes each
// request, turns it into a cue for the stream, and follows stories.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "common/security/access_scope.h"
#include "network_node/playback/stream.h"
#include "network_node/session/story_links.h"
#include "network_node/session/story_move.h"
#include "network_node/session/story_prefetcher.h"
#include "network_node/session/story_tally.h"

namespace segue {

struct SessionRequest {
  // kWake does nothing but reopen a suspended session.
  enum class Kind {
    kOpen,
    kJump,
    kQueue,
    kPrefetch,
    kSpeed,
    kPause,
    kResume,
    kWake
  };

  Kind kind = Kind::kWake;
  // With neither of these, it means what is playing or, for kOpen, the story's
  // first scene.
  std::optional<std::string> clip;
  std::string scene;
  // As in Cue. The first two default to those of the scene or of what plays.
  std::optional<absl::Duration> at;
  std::optional<absl::Duration> until;
  int speed = 1;
  std::optional<int64_t> block;
  std::optional<ClipId> clip_id;
  // These two default to those of what plays, if no clip is named.
  std::optional<bool> exact;
  std::optional<int> height;
  // It defaults to that of what plays, whatever the clip.
  std::optional<std::string> audio;
  // For kPrefetch, the number that the opening is to have.
  uint32_t opening = 0;
  // The viewer's own labels, which come back in the Run.
  uint64_t id = 0;
  std::string tag;
  // Takes this choice of `scene`, or else of the scene that is playing.
  std::optional<int> choice;
  // Replace the story's variables first. The rest get their initial values.
  std::optional<StoryVariables> variables;
};

// The media that one request asked for. A default scene counts as queued, and
// has the id of the run before it.
struct Run {
  SessionRequest::Kind cause = SessionRequest::Kind::kOpen;
  uint64_t id = 0;
  std::string tag;
  Cue cue;
  // Null outside a story. Valid for as long as the session.
  const v1::Story::Scene* scene = nullptr;
  // Where it begins. Its clip is null until that is known.
  Stream::Start start;
  // The story's variables while it plays.
  StoryVariables variables;
  // Set if its request took a choice: the scene that offered it, and its index.
  const v1::Story::Scene* chosen_in = nullptr;
  std::optional<int> choice;
};

// Requests take effect in the order of their submission. No reply runs inside
// Submit(). Replies, and the listener's OnIdle() and OnEnd(), may call the
// session, but must leave destroying it for later.
class Session : private Stream::Sink {
 public:
  // As Stream::Sink, except that OnEnd() runs once however the session ends.
  class Listener {
   public:
    virtual ~Listener() = default;
    virtual void OnStart(const Run& run) = 0;
    virtual void OnMedia(Stream::Media media) = 0;
    virtual void OnRendition(const Stream::Start& /*start*/) {}
    virtual void OnOpening(uint32_t /*number*/,
                           const Stream::Start& /*start*/) {}
    virtual void OnIdle() = 0;
    virtual void OnEnd(const absl::Status& status) = 0;
    virtual int64_t BacklogBytes() const = 0;
  };
  // Runs exactly once, unless the session is destroyed before it is closed. The
  // run is filled in for an open, a jump and a change of speed.
  using Reply = std::function<void(const absl::StatusOr<Run>&)>;

  // `story` names the story whose scenes it may play, or is empty.
  Session(NodeContext& context, StoryLinks& story_links, Listener& listener,
          const Stream::Options& options, std::string story);

  // Carries the request out if `scope` covers what it would play. The first
  // request, and no other, must be kOpen; if that fails, the session closes.
  // Must not be called once the session is closed.
  void Submit(SessionRequest request, security::AccessScope scope, Reply reply);

  // Starts sending media to the listener. Must be called at most once, from the
  // reply to a request that succeeded.
  void Attach() { stream_->Attach(*this); }
  // Must be called when the listener's backlog has shrunk.
  void OnDrained();
  // A report plays nothing, so it waits for no other request.
  void Report(const PlayerReport& report);
  // Before Attach(): releases the reservation, and refuses what is unanswered.
  // The next request is admitted afresh, and finds the queue as it was.
  void Suspend(const absl::Status& reason);
  void Close(const absl::Status& status);

  bool closed() const { return state_ == State::kClosed; }
  bool has_unanswered() const {
    return !waiting_.empty() || !unanswered_.empty();
  }
  // The run that is being sent. Needs a session that has opened.
  const Run& playing() const { return runs_.begin()->second; }

 private:
  // There is a stream in kOpening and kOpen. A new session is kSuspended.
  enum class State { kSuspended, kOpening, kOpen, kClosed };
  struct Waiting {
    SessionRequest request;
    security::AccessScope scope;
    Reply reply;
    // Whether the coordinator is being asked about a story for it.
    bool looking_up = false;
  };

  void ServeWaiting();
  void FillScope(Waiting& first);
  void LoadStory(Waiting& first);
  void FinishLookup(const absl::Status& status);
  const v1::Story::Scene* SceneOf(const SessionRequest& request) const;
  absl::Status Authorize(const Waiting& waiting) const;
  void Apply(const SessionRequest& request, Reply reply);
  absl::StatusOr<Run> RunOf(const SessionRequest& request) const;
  absl::StatusOr<StoryVariables> VariablesBefore(
      const SessionRequest& request) const;
  absl::Status MoveInStory(const SessionRequest& request, Run& run) const;
  void OpenStream();
  void QueueRun(uint64_t number);
  void OnAccepted(uint64_t number, Run run,
                  const absl::StatusOr<Stream::Start>& start);
  void Answer(uint64_t number, const absl::StatusOr<Run>& answer);
  void DropStream(State next, const absl::Status& reason);
  void EnterScene(uint64_t number);

  void OnStart(const Stream::Start& start) override;
  void OnMedia(Stream::Media media) override;
  void OnRendition(const Stream::Start& start) override {
    listener_.OnRendition(start);
  }
  void OnOpening(uint32_t number, const Stream::Start& start) override {
    listener_.OnOpening(number, start);
  }
  void OnIdle() override {
    screen_.Finish();
    tally_.OnIdle(playing().scene, playing().cue);
    listener_.OnIdle();
  }
  void OnEnd(absl::Status status) override { Close(status); }
  int64_t BacklogBytes() const override { return listener_.BacklogBytes(); }

  NodeContext& context_;
  StoryLinks& story_links_;
  Listener& listener_;
  const Stream::Options options_;
  const std::string story_name_;
  std::optional<v1::Story> story_;
  // The latest scope that covered the story, which authorizes default scenes.
  security::AccessScope story_scope_;
  StoryPrefetcher prefetcher_{context_};
  ScreenEstimate screen_;
  StoryTally tally_{context_.story_counter};
  State state_ = State::kSuspended;
  std::unique_ptr<Stream> stream_;
  // Requests that have not reached the stream yet.
  std::deque<Waiting> waiting_;
  // The run being sent and those still to come, by the number that the stream
  // knows them by, and the replies that they still owe.
  std::map<uint64_t, Run> runs_;
  std::map<uint64_t, Reply> unanswered_;
  uint64_t next_run_ = 1;
  Waker waker_{context_.loop, [this] { ServeWaiting(); }};
  rpc::CallHandle story_call_;
  // Reset whenever the stream is dropped.
  Lifetime lifetime_;
};

}  // namespace segue
