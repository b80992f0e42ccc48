// A session that is steered by HTTP requests and sent as one HTTP response.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "common/http/exchange.h"
#include "network_node/http/stream_request.h"
#include "network_node/session/session.h"

namespace segue::http {

// While nobody fetches its media, it holds its reservation for ten seconds
// after each request. It is then suspended for up to five minutes, so that a
// person can take their time over typing the next one.
class StreamSession : private Session::Listener {
 public:
  // `on_closed` runs once, and must leave destroying it for later.
  StreamSession(NodeContext& context, StoryLinks& story_links,
                const StreamRequestBody& opening, Splicer::Player player,
                std::function<void()> on_closed);

  // As Session::Submit(), with the scope of the exchange.
  void Submit(SessionRequest::Kind kind, const StreamRequestBody& body,
              const ExchangePtr& exchange, Session::Reply reply);
  // Answers the exchange with the media. Must be called from the reply to a
  // request that succeeded.
  void SendMedia(const ExchangePtr& exchange);
  void Report(const PlayerReport& report) { session_.Report(report); }
  // Ends the media properly.
  void Close() { session_.Close(absl::OkStatus()); }
  bool closed() const { return session_.closed(); }

 private:
  void SendEvent(const std::string& json);
  void Tick();

  void OnStart(const Run& run) override;
  void OnMedia(Stream::Media media) override;
  void OnRendition(const Stream::Start& start) override;
  void OnOpening(uint32_t number, const Stream::Start& start) override;
  void OnIdle() override;
  void OnEnd(const absl::Status& status) override;
  int64_t BacklogBytes() const override { return media_->backlog_bytes(); }

  const StreamRequestBody opening_;
  const std::function<void()> on_closed_;
  ExchangePtr media_;
  // How far into its clip the current run has been sent.
  std::optional<absl::Duration> sent_until_;
  // Whether anything has been written since the last Tick().
  bool written_ = false;
  Session session_;
  Timer timer_;
  Lifetime lifetime_;
};

}  // namespace segue::http
