#include <deque>
#include <nlohmann/json.hpp>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "tools/bench/compare/box_splitter.h"
#include "tools/bench/compare/players.h"

namespace segue::compare {
namespace {

// Empty if there is none.
std::string TextIn(const std::string& json, const char* field) {
  const nlohmann::json parsed =
      nlohmann::json::parse(json, nullptr, /*allow_exceptions=*/false);
  const auto found = parsed.find(field);
  return found != parsed.end() && found->is_string() ? found->get<std::string>()
                                                     : "";
}

class StreamPlayer final : public Player {
 public:
  explicit StreamPlayer(const Context& context)
      : context_(context),
        splitter_([this](const std::string& json) { OnEvent(json); },
                  [this](absl::string_view bytes) {
                    context_.meter.OnBytes(bytes, MonotonicNow());
                  }) {}

  void Play(int64_t request, Place place) override {
    const std::string cue = absl::StrFormat(
        R"("clip": "%s", "at": %.2f, "tag": "%d")", Library::Name(place.clip),
        absl::ToDoubleSeconds(place.block * kBlockPlayTime), request);
    if (request == 0) {
      Post({"",
            absl::StrCat("{", cue, R"(, "blocks": true, "events": true, )",
                         R"("keep_open": true, "dwell": )",
                         absl::ToDoubleSeconds(context_.dwell), "}"),
            request});
    } else {
      Post({"/jump", "{" + cue + "}", request});
    }
    // A jump drops the queue.
    QueueNextClip();
  }

 private:
  struct Order {
    std::string verb;
    std::string body;
    // Unless it only queues a clip.
    std::optional<int64_t> request;
  };

  void QueueNextClip() {
    Post({"/queue", absl::StrCat(R"({"clip": ")",
                                 Library::Name(context_.next_clip), R"("})")});
  }

  // One at a time, so that the node has them in order.
  void Post(Order order) {
    orders_.push_back(std::move(order));
    if (orders_.size() == 1) PostFirst();
  }

  void PostFirst() {
    answer_.clear();
    context_.http.Send(
        {.method = "POST",
         .target = path_ + orders_.front().verb,
         .body = orders_.front().body,
         .on_body =
             [this](absl::string_view text) {
               absl::StrAppend(&answer_, text);
             },
         .done = [this](const absl::Status& status) { OnAnswer(status); }});
  }

  void OnAnswer(const absl::Status& status) {
    const std::optional<int64_t> request = orders_.front().request;
    orders_.pop_front();
    if (status.ok()) {
      if (request == 0) FetchMedia();
    } else if (request.has_value()) {
      context_.meter.OnRefused(*request, status, MonotonicNow());
    } else {
      End(status);
    }
    if (context_.meter.ended()) orders_.clear();
    if (!orders_.empty()) PostFirst();
  }

  void FetchMedia() {
    absl::StrAppend(&path_, "/", TextIn(answer_, "id"));
    context_.http.Send(
        {.target = path_ + "/media",
         .on_body =
             [this](absl::string_view media) {
               const absl::Status status = splitter_.Take(media);
               if (!status.ok()) End(status);
             },
         .done =
             [this](const absl::Status& status) {
               End(status.ok() ? absl::UnavailableError("the media ended")
                               : status);
             }});
  }

  void OnEvent(const std::string& json) {
    if (int64_t request = 0; absl::SimpleAtoi(TextIn(json, "tag"), &request)) {
      context_.meter.OnRun(request);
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
  BoxSplitter splitter_;
  std::string path_ = "/v1/streams";
  // The first is on its way.
  std::deque<Order> orders_;
  std::string answer_;
};

}  // namespace

std::unique_ptr<Player> MakeStreamPlayer(const Player::Context& context) {
  return std::make_unique<StreamPlayer>(context);
}

}  // namespace segue::compare
