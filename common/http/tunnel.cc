#include "common/http/tunnel.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "common/http/tunnel_frames.h"
#include "common/runtime/status.h"

namespace segue::http {
namespace {

// A browser hands a WebSocket's message over only when it is whole, so long
// frames would make a slow link look silent.
constexpr size_t kMaxFrameBytes = 16 << 10;
// The rest waits in the channels, where it can be overtaken or cancelled.
constexpr int64_t kMaxCarrierBacklogBytes = 128 << 10;
// A client that asks on while it reads none of the refusals is cut off.
constexpr size_t kMaxRefusals = 1024;

// The carrier's headers that also hold for the requests in it.
constexpr const char* kInherited[] = {"User-Agent", "X-Forwarded-Prefix"};

}  // namespace

// One request, and the frames of its response that are not yet sent.
class Tunnel::Channel final : public ResponseSink,
                              public std::enable_shared_from_this<Channel> {
 public:
  Channel(Tunnel& tunnel, uint32_t id, Request request)
      : tunnel_(tunnel),
        id_(id),
        exchange_(std::make_shared<Exchange>(std::move(request), *this)) {}

  uint32_t id() const { return id_; }
  const ExchangePtr& exchange() const { return exchange_; }
  bool has_frames() const { return !frames_.empty(); }
  bool finished() const { return finished_; }

  absl::Cord TakeFrame() {
    absl::Cord frame = std::move(frames_.front());
    frames_.pop_front();
    backlog_bytes_ -= static_cast<int64_t>(frame.size());
    return frame;
  }

  void SendHead(int status, const Fields& headers,
                std::optional<int64_t> /*length*/) override {
    Queue(HeadFrame(id_, status, headers));
  }
  void SendBody(absl::Cord bytes) override {
    for (size_t at = 0; at < bytes.size(); at += kMaxFrameBytes) {
      Queue(ServerFrame(FrameKind::kBody, id_,
                        bytes.Subcord(at, kMaxFrameBytes)));
    }
  }
  void Finish() override { QueueLast(FrameKind::kEnd); }
  void Abort() override { QueueLast(FrameKind::kAbort); }
  int64_t backlog_bytes() const override { return backlog_bytes_; }
  // The whole body came in the request's frame.
  void ReadBody(const BodyHandler& then) override {
    const bool first = !std::exchange(body_read_, true);
    tunnel_.loop_.Post([exchange = exchange_, then, first] {
      if (!exchange->open()) return;
      then(first ? absl::Cord(exchange->request().body) : absl::Cord());
    });
  }

 private:
  void Queue(absl::Cord frame) {
    if (frames_.empty()) tunnel_.ready_.push_back(shared_from_this());
    backlog_bytes_ += static_cast<int64_t>(frame.size());
    frames_.push_back(std::move(frame));
    tunnel_.SendSoon();
  }

  // The last frame shares a write with the one before it, if that still waits.
  void QueueLast(FrameKind kind) {
    finished_ = true;
    absl::Cord frame = ServerFrame(kind, id_);
    if (frames_.empty()) return Queue(std::move(frame));
    backlog_bytes_ += static_cast<int64_t>(frame.size());
    frames_.back().Append(std::move(frame));
  }

  Tunnel& tunnel_;
  const uint32_t id_;
  const ExchangePtr exchange_;
  std::deque<absl::Cord> frames_;
  int64_t backlog_bytes_ = 0;
  bool finished_ = false;
  bool body_read_ = false;
};

Tunnel::Tunnel(EventLoop& loop, ExchangePtr carrier, Options options)
    : loop_(loop),
      carrier_(std::move(carrier)),
      options_(std::move(options)),
      tick_(loop) {
  carrier_->Watch({.on_drained = [this] { Send(); },
                   .on_over = [this] { OnCarrierOver(); }});
  carrier_->Write(
      ServerFrame(FrameKind::kKeepAlive, 0, absl::Cord(options_.id)));
  tick_.After(options_.keep_alive_every, [this] { Tick(); });
}

absl::Status Tunnel::Receive(absl::string_view lines) {
  heard_at_ = MonotonicNow();
  for (const absl::string_view line :
       absl::StrSplit(lines, '\n', absl::SkipWhitespace())) {
    if (!carrier_->open()) return absl::NotFoundError("the tunnel has closed");
    if (absl::Status status = ReceiveFrame(line); !status.ok()) {
      carrier_->Fail(status);
      return status;
    }
  }
  return absl::OkStatus();
}

absl::Status Tunnel::ReceiveFrame(absl::string_view line) {
  ASSIGN_OR_RETURN(ClientFrame frame, ParseClientFrame(line));
  const auto found = channels_.find(frame.id);
  if (!frame.request.has_value()) {
    if (found == channels_.end()) return absl::OkStatus();
    const std::shared_ptr<Channel> cancelled = found->second;
    std::erase(ready_, cancelled);
    Release(cancelled);
    return absl::OkStatus();
  }
  if (found != channels_.end()) {
    return absl::InvalidArgumentError(
        absl::StrCat("the tunnel already has a request with id ", frame.id));
  }
  if (channels_.size() >= options_.max_requests + kMaxRefusals) {
    return absl::ResourceExhaustedError("the tunnel's answers are not read");
  }

  absl::Status status = frame.request->status();
  if (channels_.size() >= options_.max_requests) {
    status = absl::ResourceExhaustedError(
        absl::StrCat("this tunnel has its limit of ", options_.max_requests,
                     " open requests"));
  }
  Request request = std::move(*frame.request).value_or(Request());
  request.peer = carrier_->request().peer;
  for (const char* name : kInherited) {
    if (std::optional<std::string> value = carrier_->request().Header(name)) {
      request.headers.emplace_back(name, *std::move(value));
    }
  }
  const auto channel =
      std::make_shared<Channel>(*this, frame.id, std::move(request));
  channels_[frame.id] = channel;
  status.ok() ? options_.handler(channel->exchange())
              : channel->exchange()->Fail(status);
  return absl::OkStatus();
}

void Tunnel::Release(const std::shared_ptr<Channel>& channel) {
  used_at_ = MonotonicNow();
  channels_.erase(channel->id());
  channel->exchange()->OnOver();
}

void Tunnel::SendSoon() {
  if (std::exchange(send_posted_, true)) return;
  loop_.Post(lifetime_.Guard([this] {
    send_posted_ = false;
    Send();
  }));
}

void Tunnel::Send() {
  while (!ready_.empty() && carrier_->open() &&
         carrier_->backlog_bytes() < kMaxCarrierBacklogBytes) {
    const std::shared_ptr<Channel> channel = std::move(ready_.front());
    ready_.pop_front();
    carrier_->Write(channel->TakeFrame());
    if (channel->has_frames()) {
      ready_.push_back(channel);
    } else if (channel->finished()) {
      Release(channel);
    } else {
      channel->exchange()->OnDrained();
    }
  }
}

void Tunnel::Tick() {
  const absl::Time now = MonotonicNow();
  if (!channels_.empty()) used_at_ = now;
  if (now - std::min(heard_at_, used_at_) >= options_.idle_time) {
    return carrier_->Fail(absl::DeadlineExceededError("the tunnel is idle"));
  }
  carrier_->Write(ServerFrame(FrameKind::kKeepAlive, 0));
  tick_.After(options_.keep_alive_every, [this] { Tick(); });
}

void Tunnel::OnCarrierOver() {
  tick_.Cancel();
  for (const auto& [id, channel] : std::exchange(channels_, {})) {
    channel->exchange()->OnOver();
  }
  ready_.clear();
  // A copy, because the call may destroy this tunnel.
  const std::function<void()> on_closed = options_.on_closed;
  on_closed();
}

}  // namespace segue::http
