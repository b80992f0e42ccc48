#include "tools/bench/grpc_player.h"

#include <algorithm>
#include <unordered_map>
#include <utility>

namespace segue {
namespace {

// Each viewer keeps this many clips queued, so that it plays on when one ends.
// One is too few, because a jump may land just before the end of a clip.
constexpr int kQueuedClips = 2;

using ClipsByName = std::unordered_map<std::string, const BenchClip*>;

class GrpcPlayer final : public Player {
 public:
  GrpcPlayer(const Context& context, const ClipsByName& clips,
             client::Cluster& cluster, const client::Viewer::Options& options)
      : context_(context),
        clips_(clips),
        mp4_(options.format == v1::WatchRequest::FORMAT_MP4),
        viewer_(cluster, options,
                {.on_start = std::bind_front(&GrpcPlayer::OnStart, this),
                 .on_media = std::bind_front(&GrpcPlayer::OnMedia, this),
                 .on_refused = std::bind_front(&GrpcPlayer::OnRefused, this),
                 .on_end = [this](const absl::Status& why) {
                   context_.meter.OnEnd(why, MonotonicNow());
                 }}) {}

  void Play(const ClipPosition& position) override {
    v1::Cue cue = client::At(context_.clips[position.clip].name,
                             position.time.value_or(absl::ZeroDuration()));
    if (!position.time.has_value()) cue.set_block(position.block);
    // The clock starts first, since sending may hand the processor to the node.
    const absl::Time sent = MonotonicNow();
    latest_request_ =
        latest_request_ == 0 ? viewer_.Open(cue) : viewer_.Jump(cue);
    context_.meter.OnRequest(latest_request_, sent);
    queued_before_jump_ = std::exchange(queued_, 0);
    FillQueue();
  }

  size_t node() const override { return viewer_.node(); }

 private:
  void OnStart(const v1::WatchResponse::Started& started, bool resumed) {
    const BenchClip& clip = *clips_.at(started.clip());
    const bool was_queued = context_.meter.OnStart(
        started.request_id(), clip, absl::Microseconds(started.clip_time_us()),
        resumed);
    if (was_queued && !context_.meter.waiting()) {
      --queued_;
      FillQueue();
    }
  }

  void OnMedia(const v1::WatchResponse::Media& media, const absl::Cord& data) {
    const absl::Time now = MonotonicNow();
    using Part = LatencyMeter::Mp4Part;
    const Part part = media.offset() < 0      ? Part::kInitSegment
                      : media.first_picture() ? Part::kStill
                                              : Part::kFragment;
    if (part == Part::kFragment) {
      context_.meter.OnPlayable(absl::Microseconds(media.play_time_us()),
                                absl::Microseconds(media.clip_end_us()), now);
    }
    if (mp4_) {
      context_.meter.OnMp4(part, static_cast<int64_t>(data.size()), now);
    } else {
      context_.meter.OnData(media.offset(), data, now);
    }
  }

  void OnRefused(uint64_t request, const absl::Status& why) {
    // A jump drops the queued clips, unless it is refused.
    if (request == latest_request_) queued_ += queued_before_jump_;
    context_.meter.OnRefused(request, why, MonotonicNow());
  }

  void FillQueue() {
    for (; queued_ < kQueuedClips; ++queued_) {
      viewer_.Queue(client::At(context_.clips[context_.next_clip()].name, {}));
    }
  }

  const Context context_;
  const ClipsByName& clips_;
  const bool mp4_;
  int queued_ = 0;
  int queued_before_jump_ = 0;
  // The open, or the latest jump.
  client::Viewer::RequestId latest_request_ = 0;
  client::Viewer viewer_;
};

class GrpcPlayerFactory final : public PlayerFactory {
 public:
  GrpcPlayerFactory(const std::vector<std::string>& nodes,
                    client::Viewer::Options options)
      : cluster_(nodes), options_(std::move(options)) {
    cluster_.loop().AllowInlineDispatch();
  }

  EventLoop& loop() override { return cluster_.loop(); }
  std::unique_ptr<Player> NewPlayer(const Player::Context& context) override {
    // All the players of a factory have the same clips.
    if (clips_.empty()) {
      for (const BenchClip& clip : context.clips) clips_[clip.name] = &clip;
    }
    options_.mean_dwell = std::min(context.dwell, absl::Hours(24));
    return std::make_unique<GrpcPlayer>(context, clips_, cluster_, options_);
  }

 private:
  client::Cluster cluster_;
  client::Viewer::Options options_;
  ClipsByName clips_;
};

}  // namespace

std::unique_ptr<PlayerFactory> GrpcPlayers(
    const std::vector<std::string>& network_nodes,
    const client::Viewer::Options& options) {
  return std::make_unique<GrpcPlayerFactory>(network_nodes, options);
}

}  // namespace segue
