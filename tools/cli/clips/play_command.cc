#include <algorithm>
#include <deque>
#include <iostream>
#include <optional>
#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/synchronization/notification.h"
#include "client/viewer.h"
#include "common/model/clip_record.h"
#include "common/mp4/splicer.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "tools/cli/clips/commands.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/cli/framework/output_file.h"
#include "tools/cluster/connection.h"
#include "tools/cluster/downloader.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

struct Jump {
  // When to jump, measured from the start of the stream.
  absl::Duration after;
  v1::Cue cue;
};

// Parses "5=other@12", "5=other" or "5=@12". A name may itself hold = or @.
absl::StatusOr<Jump> ParseJump(const std::string& text) {
  const size_t equals = text.find('=');
  if (equals == std::string::npos) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "'%s' is not like 5=other@12 (after 5 s, to second 12 of other)",
        text));
  }
  ASSIGN_OR_RETURN(const absl::Duration after,
                   ParseTime(text.substr(0, equals)));
  const std::string target = text.substr(equals + 1);
  const size_t sign = target.rfind('@');
  if (sign == std::string::npos) return Jump{after, client::At(target, {})};
  ASSIGN_OR_RETURN(const absl::Duration at, ParseTime(target.substr(sign + 1)));
  return Jump{after, client::At(target.substr(0, sign), at)};
}

// Writes one viewer's stream, and makes its jumps as the timeline reaches them.
// All but Wait() runs on the client's thread.
class Recording {
 public:
  Recording(client::Cluster& cluster, OutputFile& output,
            std::deque<Jump> jumps, absl::Duration limit)
      : output_(output),
        jumps_(std::move(jumps)),
        limit_(limit),
        viewer_(
            cluster, {},
            {.on_start = std::bind_front(&Recording::OnStart, this),
             .on_media = std::bind_front(&Recording::OnMedia, this),
             .on_refused = [this](auto, const absl::Status& why) { End(why); },
             .on_idle = [this] { jumps_.empty() ? End({}) : MakeJump(); },
             .on_end = [this](const absl::Status& why) { End(why); }}) {}

  client::Viewer& viewer() { return viewer_; }

  // An interrupt is not a failure, because what has been written is playable.
  absl::Status Wait() {
    if (!WaitUntil([this] { return ended_.HasBeenNotified(); }).ok()) return {};
    return status_;
  }

 private:
  void OnStart(const v1::WatchResponse::Started& started, bool resumed) {
    if (resumed) {
      return End(absl::UnavailableError(
          "the network node was lost, and a file cannot change timeline"));
    }
    started_ = started;
    if (!jumped_at_.has_value() || started.request_id() != jump_) return;
    std::cerr << absl::StrFormat(
        "At %.2f s: jumped to %s at %.2f s in %s\n",
        static_cast<double>(started.starts_at_us()) / 1e6, started.clip(),
        static_cast<double>(started.clip_time_us()) / 1e6,
        FormatTime(MonotonicNow() - *std::exchange(jumped_at_, {})));
  }

  void OnMedia(const v1::WatchResponse::Media& media, const absl::Cord& bytes) {
    if (ended_.HasBeenNotified()) return;
    if (const absl::Status written = output_.Append(bytes); !written.ok()) {
      // Closing the player that reads the pipe is a normal way to stop.
      return End(absl::StrContains(written.message(), "Broken pipe")
                     ? absl::OkStatus()
                     : written);
    }
    if (media.offset() < 0) return;
    const absl::Duration reached = absl::Microseconds(
        started_.starts_at_us() +
        (media.clip_end_us() - started_.clip_time_us()) / started_.speed());
    if (reached >= limit_) return End(absl::OkStatus());
    if (!jumps_.empty() && !jumped_at_.has_value() &&
        reached + absl::Milliseconds(1) >= jumps_.front().after) {
      MakeJump();
    }
  }

  void MakeJump() {
    jumped_at_ = MonotonicNow();
    jump_ = viewer_.Jump(jumps_.front().cue);
    jumps_.pop_front();
  }

  void End(const absl::Status& status) {
    if (ended_.HasBeenNotified()) return;
    status_ = status;
    ended_.Notify();
  }

  OutputFile& output_;
  std::deque<Jump> jumps_;
  const absl::Duration limit_;
  v1::WatchResponse::Started started_;
  client::Viewer::RequestId jump_ = 0;
  std::optional<absl::Time> jumped_at_;
  absl::Status status_;
  absl::Notification ended_;
  client::Viewer viewer_;
};

class PlayCommand final : public ClusterCommand {
  Description DescribeOwn() override {
    return {
        "play",
        "Play a clip in real time, with jumps, into one MP4",
        {"segue play --dir cluster intro --jump 5=other@12 -o story.mp4",
         "segue play --dir cluster intro -o - | ffplay -"},
        {{"name", &name_, "The first clip", true},
         {"-o,--output", &path_, "The file, or - for standard output", true},
         {"--at", &at_, "Where in the first clip to start"},
         {"--speed", &speed_,
          "2 to 32 fast-forwards it, and -2 to -32 rewinds"},
         {"--audio", &audio_,
          "The language, or id, of the sound track to play in clips that have "
          "it"},
         {"--jump", &jump_texts_,
          "5=other@12 jumps, 5 s from the start, to second 12 of other; "
          "repeatable"},
         {"--then", &then_,
          "A clip to follow the first without a gap; repeatable"},
         {"--seconds", &seconds_, "Stop after this long"}}};
  }

  absl::Status Prepare() override {
    ASSIGN_OR_RETURN(const absl::Duration at, ForFlag("--at", ParseTime(at_)));
    first_ = client::At(name_, at);
    first_.set_speed(speed_);
    first_.set_audio(audio_);
    if (Given("--seconds")) {
      ASSIGN_OR_RETURN(limit_, ForFlag("--seconds", ParseTime(seconds_)));
    }
    for (const std::string& text : jump_texts_) {
      ASSIGN_OR_RETURN(jumps_.emplace_back(),
                       ForFlag("--jump", ParseJump(text)));
    }
    std::ranges::stable_sort(jumps_, {}, &Jump::after);
    std::string playing = name_;
    for (Jump& jump : jumps_) {
      if (jump.cue.clip().empty()) jump.cue.set_clip(playing);
      playing = jump.cue.clip();
    }
    return absl::OkStatus();
  }

  // Checks every cue first, so that a mistake shows before anything plays.
  absl::Status CheckCues(Connection& cluster) const {
    std::vector<v1::Cue> cues = {first_};
    for (const Jump& jump : jumps_) cues.push_back(jump.cue);
    for (const std::string& name : then_) cues.push_back(client::At(name, {}));
    std::optional<ClipIndex> first;
    std::set<std::string> seen;
    for (const v1::Cue& cue : cues) {
      ASSIGN_OR_RETURN(const v1::Clip clip, cluster.FindClip(cue.clip()));
      RETURN_IF_ERROR(CheckTimeInClip(clip, absl::Microseconds(cue.at_us())));
      if (cues.size() == 1 || !seen.insert(cue.clip()).second) continue;
      ASSIGN_OR_RETURN(ClipIndex index, DownloadIndex(cluster, clip));
      if (!first.has_value()) {
        first = std::move(index);
      } else if (const auto obstacle = SpliceObstacle(*first, index)) {
        std::cerr << absl::StrFormat(
            "Warning: players may fail at '%s', because %s; put the clips with "
            "--common-encoding\n",
            cue.clip(), *obstacle);
      }
    }
    return absl::OkStatus();
  }

  absl::Status RunOn(Connection& cluster) override {
    RETURN_IF_ERROR(CheckCues(cluster));
    ASSIGN_OR_RETURN(const auto nodes, cluster.NetworkNodes());
    OutputFile output;
    RETURN_IF_ERROR(output.Open(path_));
    {
      client::Cluster viewers(AddressesOf(nodes));
      Recording recording(viewers, output, jumps_, limit_);
      recording.viewer().Open(first_);
      for (const std::string& name : then_) {
        recording.viewer().Queue(client::At(name, {}));
      }
      RETURN_IF_ERROR(recording.Wait());
    }
    return output.Commit();
  }

  std::string name_;
  std::string path_;
  std::string at_ = "0";
  int speed_ = 1;
  std::string audio_;
  std::vector<std::string> jump_texts_;
  std::vector<std::string> then_;
  std::string seconds_;
  v1::Cue first_;
  std::deque<Jump> jumps_;
  absl::Duration limit_ = absl::InfiniteDuration();
};

}  // namespace

std::unique_ptr<Command> MakePlayCommand() {
  return std::make_unique<PlayCommand>();
}

}  // namespace segue
