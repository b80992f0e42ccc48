#include <deque>
#include <nlohmann/json.hpp>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "tools/bench/compare/block_tracker.h"
#include "tools/bench/compare/box_splitter.h"
#include "tools/bench/compare/clips.h"
#include "tools/bench/compare/http_players.h"

namespace segue::compare {
namespace {

// The string in a JSON object's field, or empty if there is none.
std::string TextIn(const std::string& json, const char* field) {
  const nlohmann::json parsed =
      nlohmann::json::parse(json, nullptr, /*allow_exceptions=*/false);
  const auto found = parsed.find(field);
  return found != parsed.end() && found->is_string() ? found->get<std::string>()
                                                     : "";
}

// The number of the request that opens the stream.
constexpr uint64_t kOpen = 1;

class StreamPlayer final : public Player {
 public:
  StreamPlayer(const Context& context, http::ClientPool& http)
      : context_(context),
        http_(http),
        tracker_(context.clips, context.next_clip(), context.meter),
        splitter_([this](const std::string& json) { OnEvent(json); },
                  [this](absl::string_view bytes) {
                    tracker_.OnBytes(bytes, MonotonicNow());
                  }) {}

  void Play(const ClipPosition& position) override {
    const uint64_t request = tracker_.OnRequest(position, MonotonicNow());
    if (context_.meter.ended()) return;
    // The middle of the block finds its keyframe however the time is rounded.
    const absl::Duration at = BlockPlayTime(context_.clips) *
                              (static_cast<double>(position.block) + 0.5);
    const std::string cue = absl::StrFormat(
        R"("clip": "%s", "at": %.3f, "tag": "%d")",
        context_.clips[position.clip].name, absl::ToDoubleSeconds(at), request);
    if (request == kOpen) {
      Post({"",
            absl::StrCat(
                "{", cue, R"(, "blocks": true, "events": true, )",
                R"("from_keyframe": true, "keep_open": true, "dwell": )",
                absl::ToDoubleSeconds(context_.dwell), "}"),
            request});
    } else {
      Post({"/jump", "{" + cue + "}", request});
    }
    // A jump drops the queue.
    QueueNextClip();
  }

 private:
  struct Command {
    std::string verb;
    std::string body;
    // Unset for a command that only queues a clip.
    std::optional<uint64_t> request;
  };

  void QueueNextClip() {
    Post({"/queue",
          absl::StrCat(R"({"clip": ")",
                       context_.clips[tracker_.next_clip()].name, R"("})")});
  }

  // Commands are sent one at a time, so that the node receives them in order.
  void Post(Command command) {
    commands_.push_back(std::move(command));
    if (commands_.size() == 1) PostFirst();
  }

  void PostFirst() {
    answer_.clear();
    http_.Send({.method = "POST",
                .target = path_ + commands_.front().verb,
                .headers = {{"Content-Type", "application/json"}},
                .body = commands_.front().body,
                .on_body = lifetime_.Guard([this](absl::string_view text) {
                  absl::StrAppend(&answer_, text);
                }),
                .done = lifetime_.Guard(
                    [this](const absl::Status& status) { OnAnswer(status); })});
  }

  void OnAnswer(const absl::Status& status) {
    const std::optional<uint64_t> request = commands_.front().request;
    commands_.pop_front();
    if (status.ok()) {
      if (request == kOpen) FetchMedia();
    } else if (request.has_value() && request != kOpen) {
      context_.meter.OnRefused(*request, status, MonotonicNow());
    } else {
      End(status);
    }
    if (context_.meter.ended()) commands_.clear();
    if (!commands_.empty()) PostFirst();
  }

  void FetchMedia() {
    absl::StrAppend(&path_, "/", TextIn(answer_, "id"));
    http_.Send({.target = path_ + "/media",
                .on_body = lifetime_.Guard([this](absl::string_view media) {
                  const absl::Status status = splitter_.Take(media);
                  if (!status.ok()) End(status);
                }),
                .done = lifetime_.Guard([this](const absl::Status& status) {
                  End(status.ok() ? absl::UnavailableError("the media ended")
                                  : status);
                })});
  }

  void OnEvent(const std::string& json) {
    if (uint64_t request = 0; absl::SimpleAtoi(TextIn(json, "tag"), &request)) {
      tracker_.OnStart(request);
    } else if (TextIn(json, "cause") == "queue") {
      if (!context_.meter.waiting()) QueueNextClip();
    } else if (TextIn(json, "type") == "end") {
      End(absl::UnavailableError(TextIn(json, "error")));
    }
  }

  void End(const absl::Status& why) {
    context_.meter.OnEnd(why, MonotonicNow());
  }

  const Context context_;
  http::ClientPool& http_;
  BlockTracker tracker_;
  BoxSplitter splitter_;
  std::string path_ = "/v1/streams";
  // The first has been sent, and awaits its answer.
  std::deque<Command> commands_;
  std::string answer_;
  Lifetime lifetime_;
};

}  // namespace

std::unique_ptr<Player> MakeStreamPlayer(const Player::Context& context,
                                         http::ClientPool& http) {
  return std::make_unique<StreamPlayer>(context, http);
}

}  // namespace segue::compare
