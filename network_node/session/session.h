// A stream that is steered by HTTP requests and sent as one HTTP answer.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "common/http/exchange.h"
#include "network_node/http/json_replies.h"
#include "network_node/http/stream_request.h"
#include "network_node/playback/node_context.h"
#include "network_node/playback/stream.h"
#include "network_node/session/story_prefetcher.h"

namespace segue::http {

// Every callback runs exactly once, unless the session is destroyed without
// being closed first.
//
// While nobody fetches its media, a session holds its seat for ten seconds
// after each request. Then it sleeps, and the next request is admitted afresh,
// so that a person can take their time over typing it.
class StreamSession : private Stream::Sink {
 public:
  using Started = std::function<void(absl::StatusOr<RunStart>)>;
  using Done = std::function<void(absl::Status)>;

  // `on_closed` runs once, and must leave destroying the session for later.
  StreamSession(NodeContext& context, std::optional<v1::Story> story,
                std::function<void()> on_closed);

  // First. A failure closes the session.
  void Open(const StreamRequestBody& order, Splicer::Player player,
            Started done);
  // Before each of the methods after it, which need this to have succeeded.
  void Wake(Done done);

  // Whether the permit covers what the order would play.
  absl::Status Check(const StreamRequestBody& order,
                     const security::AccessScope& scope) const;

  void SendMedia(const ExchangePtr& exchange);
  void Jump(const StreamRequestBody& order, Started done);
  void SetSpeed(const StreamRequestBody& order, Started done);
  void Queue(const StreamRequestBody& order, Done done);
  void Pause() { stream_->Pause(); }
  void Resume() { stream_->Resume(); }

  // Ends the media properly if `status` is OK, and otherwise as a failure.
  void Close(const absl::Status& status);
  bool closed() const { return closed_; }

 private:
  // What a request to the stream asked for.
  struct Run {
    Cue cue;
    const StoryPrefetcher::Scene* scene = nullptr;
    const char* cause = "";
    std::string tag;
  };

  absl::StatusOr<uint64_t> AddRun(const StreamRequestBody& order,
                                  const char* cause);
  void OpenStream(Started done);
  void QueueRun(uint64_t id, Done done);
  Stream::Accepted Await(uint64_t id, Started done);
  RunStart Describe(const Stream::Start& start) const;
  void AwaitViewer();
  void Sleep(const absl::Status& reason);
  void RefuseUnanswered(const absl::Status& reason);
  void EnterScene(uint64_t id);
  void SendEvent(const std::string& json);

  void OnStart(const Stream::Start& start) override;
  void OnMedia(Stream::Media media) override;
  void OnIdle() override;
  void OnEnd(absl::Status status) override { Close(status); }
  int64_t BacklogBytes() const override { return media_->backlog_bytes(); }

  NodeContext& context_;
  const std::function<void()> on_closed_;
  std::optional<StoryPrefetcher> guide_;
  Stream::Options options_;
  bool keep_open_ = false;
  bool events_ = false;
  bool closed_ = false;
  uint64_t next_id_ = 1;
  // By request id: the run now being sent, and those still to come.
  std::map<uint64_t, Run> runs_;
  // For each request not yet answered, how to refuse it.
  std::map<uint64_t, Done> unanswered_;
  ExchangePtr media_;
  // How far into its clip the current run has been sent.
  std::optional<absl::Duration> sent_until_;
  // Null while asleep.
  std::unique_ptr<Stream> stream_;
  Timer timer_;
  Lifetime lifetime_;
};

}  // namespace segue::http
