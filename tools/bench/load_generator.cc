#include "tools/bench/audience.h"

#include <algorithm>
#include <optional>

#include "common/model/proto_conversions.h"

namespace segue {
namespace {

// Clips that each viewer keeps queued, so that it plays on when one ends. Two,
// because a jump may land just before an end.
constexpr int kQueued = 2;

}  // namespace

struct Audience::Member {
  Member(EventLoop& loop, size_t number, uint64_t seed)
      : number(number), random(seed << 32 | number), timer(loop) {}

  const size_t number;
  std::mt19937_64 random;
  Timer timer;
  ViewerMeter meter;
  int queued = 0;
  // The clips that a refused jump would have dropped.
  int queued_before_jump = 0;
  client::Viewer::RequestId latest_jump = 0;
  std::optional<client::Viewer> viewer;
};

Audience::Audience(const std::vector<std::string>& network_nodes,
                   const std::vector<BenchClip>& clips, Options options)
    : cluster_(network_nodes),
      clips_(clips),
      options_(std::move(options)),
      tallies_(network_nodes.size()) {
  cluster_.loop().WelcomeGuests();
}

Audience::~Audience() {
  cluster_.loop().Run([this] {
    script_timer_.Cancel();
    members_.clear();
  });
  cluster_.loop().Stop();
}

void Audience::Arrive(absl::Duration ramp) {
  cluster_.loop().Run([&] {
    const absl::Time start = MonotonicNow();
    for (int64_t i = 0; i < options_.viewers; ++i) {
      Member& member = *members_.emplace_back(
          std::make_unique<Member>(cluster_.loop(), i, options_.seed));
      member.timer.At(start + ramp * i / options_.viewers,
                      [this, &member] { Open(member); });
    }
  });
}

void Audience::Open(Member& member) {
  const auto on_start =
      [this, &member](const v1::WatchResponse::Started& started, bool resumed) {
        const BenchClip& clip =
            *std::find_if(clips_.begin(), clips_.end(),
                          [&](auto& c) { return c.name == started.clip(); });
        if (member.meter.OnStart(started, clip, resumed, TallyOf(member)) &&
            !member.meter.waiting()) {
          --member.queued;
          TopUpQueue(member);
        }
      };
  member.viewer.emplace(
      cluster_,
      client::Viewer::Options{
          .format = v1::WatchRequest::FORMAT_BLOCKS,
          .mean_dwell = std::min(options_.dwell, absl::Hours(24)),
          .bypass_cache = options_.bypass_cache},
      client::Viewer::Listener{
          .on_start = on_start,
          .on_media =
              [this, &member](const auto& media, const absl::Cord& data) {
                member.meter.OnMedia(media, data, MonotonicNow(),
                                     TallyOf(member));
              },
          .on_refused =
              [this, &member](uint64_t request, const absl::Status& why) {
                if (request == member.latest_jump) {
                  member.queued += member.queued_before_jump;
                }
                member.meter.OnRefused(request, why, TallyOf(member));
              },
          .on_end =
              [this, &member](const absl::Status& why) {
                member.timer.Cancel();
                member.meter.OnEnd(why, MonotonicNow(), TallyOf(member));
              }});
  const v1::Cue cue = options_.from_start ? client::At(ClipFor(member).name, {})
                                          : RandomCue(member);
  member.meter.OnOpenSent(member.viewer->Open(cue), MonotonicNow());
  TopUpQueue(member);
}

void Audience::StartJumping() {
  cluster_.loop().Run([this] {
    if (!options_.script.empty()) return PlayScript(0, MonotonicNow());
    for (const auto& member : members_) {
      if (member->viewer.has_value() && !member->meter.ended()) {
        ScheduleJump(*member, MonotonicNow());
      }
    }
  });
}

void Audience::StopJumping() {
  cluster_.loop().Run([this] {
    script_timer_.Cancel();
    for (const auto& member : members_) member->timer.Cancel();
  });
}

void Audience::JumpOnce() {
  cluster_.loop().Run([this] { Jump(*members_[0], RandomCue(*members_[0])); });
}

void Audience::ScheduleJump(Member& member, absl::Time after) {
  const absl::Time when =
      after + options_.dwell * std::exponential_distribution()(member.random);
  member.timer.At(when, [this, &member, when] {
    Jump(member, RandomCue(member));
    ScheduleJump(member, when);
  });
}

void Audience::PlayScript(size_t next, absl::Time start) {
  if (next == options_.script.size()) return;
  const ScriptedJump& jump = options_.script[next];
  script_timer_.At(start + jump.time, [=, this, &jump] {
    Jump(*members_[jump.viewer.value_or(next) % members_.size()],
         client::At(jump.clip, jump.at));
    PlayScript(next + 1, start);
  });
}

void Audience::Jump(Member& member, const v1::Cue& cue) {
  member.latest_jump = member.viewer->Jump(cue);
  member.meter.OnJumpSent(member.latest_jump, MonotonicNow(), TallyOf(member));
  member.queued_before_jump = std::exchange(member.queued, 0);
  TopUpQueue(member);
}

void Audience::TopUpQueue(Member& member) {
  for (; member.queued < kQueued; ++member.queued) {
    member.viewer->Queue(client::At(ClipFor(member).name, {}));
  }
}

const BenchClip& Audience::ClipFor(Member& member) {
  return clips_[(options_.seek_only ? member.number : member.random()) %
                clips_.size()];
}

v1::Cue Audience::RandomCue(Member& member) {
  const BenchClip& clip = ClipFor(member);
  v1::Cue cue = client::At(clip.name, {});
  if (options_.seek_only) {
    cue.set_at_us(static_cast<int64_t>(member.random() %
                                       ToMicros(clip.index.duration())));
  } else {
    cue.set_block(static_cast<int64_t>(member.random() % clip.blocks()));
  }
  return cue;
}

Tally& Audience::TallyOf(const Member& member) {
  return tallies_[member.viewer->node()];
}

bool Audience::Settled() {
  bool settled = false;
  cluster_.loop().Run([&] {
    settled =
        std::all_of(members_.begin(), members_.end(), [](const auto& member) {
          return member->viewer.has_value() && !member->meter.waiting();
        });
  });
  return settled;
}

Tally Audience::Total() {
  Tally total;
  cluster_.loop().Run([&] {
    for (const Tally& tally : tallies_) total.Add(tally);
  });
  return total;
}

std::vector<Tally> Audience::Finish() {
  cluster_.loop().Run([this] {
    script_timer_.Cancel();
    const absl::Time now = MonotonicNow();
    for (const auto& member : members_) {
      if (member->viewer.has_value())
        member->meter.OnEnd({}, now, TallyOf(*member));
    }
    members_.clear();
  });
  return tallies_;
}

}  // namespace segue
