#include "client/viewer.h"

#include <algorithm>
#include <deque>
#include <optional>

#include "common/model/proto_conversions.h"
#include "common/runtime/status.h"

namespace segue::client {
namespace {

using Event = rpc::Bulk<v1::WatchResponse>;

// Long enough for the coordinator to notice a frozen node and free its streams.
constexpr absl::Duration kResumeWithin = absl::Seconds(10);
constexpr absl::Duration kRetryDelay = absl::Milliseconds(100);

template <typename Callback, typename... Arguments>
void Tell(const Callback& callback, const Arguments&... arguments) {
  if (callback) callback(arguments...);
}

// Adds the default link to each cue, since another node may have to resume it.
v1::Cue Linked(v1::Cue cue, const Viewer::Options& options) {
  if (cue.link().empty()) cue.set_link(options.link);
  return cue;
}

}  // namespace

v1::Cue At(const std::string& clip, absl::Duration time) {
  v1::Cue cue;
  cue.set_clip(clip);
  cue.set_at_us(ToMicros(time));
  return cue;
}

v1::Cue Scene(const std::string& name) {
  v1::Cue cue;
  cue.set_scene(name);
  return cue;
}

Cluster::Cluster(std::vector<std::string> network_nodes)
    : addresses_(std::move(network_nodes)) {
  SEGUE_CHECK(!addresses_.empty());
}

Cluster::Cluster(std::vector<std::string> network_nodes,
                 security::Caller caller)
    : addresses_(std::move(network_nodes)), caller_(std::move(caller)) {
  SEGUE_CHECK(!addresses_.empty());
}

// The viewer's state, which is used only on the cluster's loop.
class Viewer::Session {
 public:
  Session(Cluster& cluster, Listener listener)
      : node(cluster.next_node_++ % cluster.addresses_.size()),
        cluster_(cluster),
        listener_(std::move(listener)),
        timer_(cluster.loop_) {}

  void Send(const v1::WatchRequest& request) {
    if (ended_) return;
    if (request.has_pause() || request.has_resume()) {
      paused_ = request.has_pause();
    } else {
      unstarted_.push_back(request);
    }
    if (request.has_open()) {
      open_ = request.open();
      Connect();
    } else if (call_) {
      call_.Write(request);
    } else if (CueOf(request) != nullptr && std::exchange(dormant_, false)) {
      lost_at_ = MonotonicNow();
      Connect();
    }
  }

  void End(const absl::Status& status) {
    if (std::exchange(ended_, true)) return;
    call_ = {};
    timer_.Cancel();
    Tell(listener_.on_end, status);
  }

  std::atomic<size_t> node;

 private:
  static const v1::Cue* CueOf(const v1::WatchRequest& request) {
    return request.has_open()    ? &request.open().cue()
           : request.has_jump()  ? &request.jump()
           : request.has_queue() ? &request.queue()
                                 : nullptr;
  }

  // A new call knows nothing of the story so far, so its first cue must say
  // what the variables are, and which scene any choice belongs to.
  v1::Cue WithStoryState(v1::Cue cue) const {
    if (cue.variables().empty()) {
      *cue.mutable_variables() = started_.variables();
      const bool may_choose = !cue.has_choice() && cue.at_us() == 0 &&
                              !started_.variables().empty();
      for (const v1::WatchResponse::Choice& choice : started_.choices()) {
        if (may_choose && choice.scene() == cue.scene() &&
            choice.until_us() == 0) {
          cue.set_choice(choice.index());
          cue.clear_scene();
          break;
        }
      }
    }
    if (cue.has_choice() && cue.scene().empty())
      cue.set_scene(started_.scene());
    return cue;
  }

  // Opens a call at the current position, and resends the unstarted requests.
  void Connect() {
    // A change of speed needs something that is playing.
    while (!place_.has_value() && !unstarted_.empty() &&
           CueOf(unstarted_.front()) == nullptr) {
      unstarted_.pop_front();
    }
    auto next = unstarted_.begin();
    v1::WatchRequest open;
    *open.mutable_open() = open_;
    if (place_.has_value()) {
      open.set_id(playing_);
      *open.mutable_open()->mutable_cue() = *place_;
    } else if (next != unstarted_.end()) {
      open.set_id(next->id());
      *open.mutable_open()->mutable_cue() = WithStoryState(*CueOf(*next++));
    } else {
      // All has been played, so it needs no node until it is asked for more.
      call_ = {};
      dormant_ = true;
      if (!std::exchange(idle_, true)) Tell(listener_.on_idle);
      return;
    }
    if (open.open().cue().audio().empty()) {
      open.mutable_open()->mutable_cue()->set_audio(audio_);
    }
    // A clip's own link would not cover the story that it interrupts.
    const v1::Cue& cue = open.open().cue();
    const bool interlude = !open_.story().empty() && !cue.clip().empty();
    call_ = cluster_.channels_.To(cluster_.addresses_[node])
                .OpenStream<v1::WatchRequest, Event>(
                    (interlude ? open_.cue() : cue).link());
    call_.Listen({.on_message = [this](const Event& event) { OnEvent(event); },
                  .on_end = [this](const absl::Status& why) { OnLost(why); }});
    call_.Write(open);
    for (; next != unstarted_.end(); ++next) call_.Write(*next);
    if (paused_) {
      v1::WatchRequest pause;
      pause.mutable_pause();
      call_.Write(pause);
    }
  }

  void OnEvent(const Event& event) {
    const v1::WatchResponse& message = event.message;
    if (message.has_started()) {
      OnStarted(message.started());
    } else if (message.has_media()) {
      Advance(message.media(), event.data);
      Tell(listener_.on_media, message.media(), event.data);
    } else if (message.has_refused()) {
      const RequestId id = message.refused().request_id();
      std::erase_if(unstarted_, [id](const auto& r) { return r.id() == id; });
      Tell(listener_.on_refused, id, StatusIn(message.refused()));
    } else if (message.has_idle()) {
      place_.reset();
      idle_ = true;
      Tell(listener_.on_idle);
    }
  }

  void OnStarted(const v1::WatchResponse::Started& started) {
    playing_ = started.request_id();
    idle_ = false;
    if (!place_.has_value()) place_.emplace();
    // Every earlier request has been played or dropped.
    while (!unstarted_.empty() && unstarted_.front().id() <= playing_) {
      if (const v1::Cue* cue = CueOf(unstarted_.front())) {
        place_ = *cue;
        if (!cue->audio().empty()) audio_ = cue->audio();
      }
      unstarted_.pop_front();
    }
    place_->set_clip_id(started.clip_id());
    place_->set_scene(started.scene());
    place_->clear_choice();
    *place_->mutable_variables() = started.variables();
    place_->set_clip(started.scene().empty() ? started.clip() : "");
    // A default scene begins without any request that would say where.
    if (!started.scene().empty()) {
      place_->set_at_us(started.clip_time_us());
      place_->set_until_us(started.until_us());
      place_->clear_block();
    }
    place_->set_speed(started.speed());
    started_ = started;
    failures_ = 0;
    Tell(listener_.on_start, started, std::exchange(lost_at_, {}).has_value());
  }

  void Advance(const v1::WatchResponse::Media& media, const absl::Cord& data) {
    if (!place_.has_value() || data.empty() || media.offset() < 0) return;
    const int64_t until = place_->until_us() != 0 ? place_->until_us()
                                                  : started_.clip_duration_us();
    if (media.clip_end_us() >= until || media.clip_end_us() < 0) {
      // A default scene may follow, so a scene is over only at `idle`.
      if (place_->scene().empty()) place_.reset();
      return;
    }
    place_->set_at_us(media.clip_end_us());
    if (open_.format() == v1::WatchRequest::FORMAT_BLOCKS) {
      place_->set_block((media.offset() + static_cast<int64_t>(data.size())) /
                        std::max<int64_t>(started_.block_bytes(), 1));
    }
  }

  void OnLost(const absl::Status& why) {
    call_ = {};
    const absl::Time now = MonotonicNow();
    const bool was_admitted = playing_ != 0;
    // The lost node may still be holding this viewer's disk time.
    const bool worth_trying =
        absl::IsUnavailable(why) || absl::IsCancelled(why) ||
        (lost_at_.has_value() && absl::IsResourceExhausted(why));
    if (was_admitted && !lost_at_.has_value()) lost_at_ = now;
    const size_t nodes = cluster_.addresses_.size();
    ++failures_;
    if (!worth_trying ||
        (was_admitted ? now - *lost_at_ > kResumeWithin : failures_ >= nodes)) {
      return End(why.ok() ? absl::UnavailableError("the stream ended") : why);
    }
    node = (node + 1) % nodes;
    timer_.After(failures_ < nodes ? absl::ZeroDuration() : kRetryDelay,
                 [this] { Connect(); });
  }

  Cluster& cluster_;
  const Listener listener_;
  rpc::Stream<Event, v1::WatchRequest> call_;
  v1::WatchRequest::Open open_;
  std::deque<v1::WatchRequest> unstarted_;
  // The request that is playing, and the cue from which it would resume.
  RequestId playing_ = 0;
  v1::WatchResponse::Started started_;
  std::optional<v1::Cue> place_;
  // The sound track that was last asked for, which later cues keep.
  std::string audio_;
  bool paused_ = false;
  bool idle_ = false;
  bool dormant_ = false;
  bool ended_ = false;
  size_t failures_ = 0;
  std::optional<absl::Time> lost_at_;
  Timer timer_;
};

Viewer::Viewer(Cluster& cluster, const Options& options, Listener listener)
    : cluster_(cluster),
      options_(options),
      session_(std::make_shared<Session>(cluster, std::move(listener))) {}

Viewer::~Viewer() {
  const auto destroy = [this] { session_ = nullptr; };
  cluster_.loop_.IsCurrent() ? destroy() : cluster_.loop_.Run(destroy);
}

Viewer::RequestId Viewer::Send(v1::WatchRequest request) {
  const RequestId id = ++requests_;
  request.set_id(id);
  cluster_.loop_.Post(
      [weak = std::weak_ptr(session_), request = std::move(request)] {
        if (const auto session = weak.lock()) session->Send(request);
      });
  return id;
}

Viewer::RequestId Viewer::Open(const v1::Cue& cue) {
  v1::WatchRequest request;
  v1::WatchRequest::Open& open = *request.mutable_open();
  *open.mutable_cue() = Linked(cue, options_);
  open.set_format(options_.format);
  open.set_mean_dwell_us(ToMicros(options_.mean_dwell));
  open.set_story(options_.story);
  open.set_from_keyframe(options_.from_keyframe);
  open.set_bypass_cache(options_.bypass_cache);
  return Send(std::move(request));
}

Viewer::RequestId Viewer::Jump(const v1::Cue& cue) {
  v1::WatchRequest request;
  *request.mutable_jump() = Linked(cue, options_);
  return Send(std::move(request));
}

Viewer::RequestId Viewer::Queue(const v1::Cue& cue) {
  v1::WatchRequest request;
  *request.mutable_queue() = Linked(cue, options_);
  return Send(std::move(request));
}

Viewer::RequestId Viewer::SetSpeed(int speed) {
  v1::WatchRequest request;
  request.set_speed(speed);
  return Send(std::move(request));
}

void Viewer::Pause() {
  v1::WatchRequest request;
  request.mutable_pause();
  Send(std::move(request));
}

void Viewer::Resume() {
  v1::WatchRequest request;
  request.mutable_resume();
  Send(std::move(request));
}

void Viewer::Close() {
  cluster_.loop_.Post([weak = std::weak_ptr(session_)] {
    if (const auto session = weak.lock()) session->End(absl::OkStatus());
  });
}

size_t Viewer::node() const { return session_->node; }

}  // namespace segue::client
