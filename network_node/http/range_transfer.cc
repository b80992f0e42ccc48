#include "network_node/http/range_transfer.h"

#include <algorithm>
#include <deque>
#include <optional>
#include <utility>

namespace segue::http {
namespace {

// No read begins while the client has this much still to take.
constexpr int64_t kMaxBacklogBytes = 256 << 10;
// Blocks on their way at once. Those with deadlines are limited by the clock.
constexpr size_t kMaxUntimedBlocks = 3;
constexpr size_t kMaxBlocks = 64;

void Begin(Exchange& exchange, const RangeTransfer& transfer) {
  exchange.Begin(transfer.head, transfer.rewrite
                                    ? std::nullopt
                                    : std::optional(transfer.length));
}

class Sender {
 public:
  Sender(NodeContext& context, ExchangePtr exchange, RangeTransfer transfer)
      : context_(context),
        exchange_(std::move(exchange)),
        transfer_(std::move(transfer)),
        reader_(*transfer_.reader),
        offset_(transfer_.offset),
        end_(transfer_.offset + transfer_.length),
        next_block_(reader_.clip().BlockOf(offset_)),
        timer_(context.loop) {}

  void Pump() {
    pump_again_ = true;
    if (std::exchange(pumping_, true)) return;
    while (std::exchange(pump_again_, false) && exchange_->open()) {
      if (!reader_.refusal().ok()) {
        exchange_->Fail(reader_.refusal());
        break;
      }
      Deliver();
      if (!exchange_->open()) break;
      wakeup_ = absl::InfiniteFuture();
      Hasten();
      Extend();
      if (!pump_again_) timer_.At(wakeup_, [this] { Pump(); });
    }
    pumping_ = false;
  }

 private:
  struct Block {
    int64_t number = 0;
    std::optional<absl::Cord> bytes;
    absl::Time review_at = absl::InfiniteFuture();
    // In this order, since a fetch must go before its seat.
    std::shared_ptr<Reservation> reservation;
    std::unique_ptr<Fetch> fetch;
  };

  std::optional<Reader::Advice> Advise(int64_t block) {
    return reader_.Advise(block, lifetime_.Guard([this] { Pump(); }));
  }

  void Read(Block& block, Reader::Advice advice) {
    block.fetch =
        context_.fetcher.Get(std::move(advice.request), [this] { Pump(); });
    block.reservation = std::move(advice.reservation);
    block.review_at = advice.review_at;
    pump_again_ = true;
  }

  void Deliver() {
    for (Block& block : blocks_) {
      if (block.fetch == nullptr) continue;
      if (!block.fetch->failure().ok()) {
        return exchange_->Fail(block.fetch->failure());
      }
      if (!block.fetch->complete()) continue;
      block.bytes = block.fetch->data();
      block.fetch = nullptr;
      block.reservation = nullptr;
    }
    for (; !blocks_.empty(); blocks_.pop_front()) {
      Block& block = blocks_.front();
      if (!block.bytes.has_value()) return;
      Send(block.number, *std::move(block.bytes));
    }
  }

  void Send(int64_t block, absl::Cord bytes) {
    if (!exchange_->begun()) Begin(*exchange_, transfer_);
    absl::Cord part = bytes.Subcord(offset_ - reader_.clip().BlockStart(block),
                                    end_ - offset_);
    offset_ += part.size();
    if (transfer_.rewrite) part = transfer_.rewrite(std::move(part));
    if (!part.empty()) exchange_->Write(std::move(part));
    reader_.OnDelivered(offset_);
    if (offset_ < end_) return;
    if (transfer_.keep_last_block) reader_.Keep(block, std::move(bytes));
    exchange_->End();
  }

  // Gives a deadline to each spare read whose time has come.
  void Hasten() {
    const absl::Time now = MonotonicNow();
    for (Block& block : blocks_) {
      if (block.bytes.has_value()) continue;
      if (block.review_at <= now) {
        std::optional<Reader::Advice> advice = Advise(block.number);
        if (!advice.has_value()) return;
        block.review_at = advice->review_at;
        if (advice->reservation != nullptr) Read(block, *std::move(advice));
      }
      wakeup_ = std::min(wakeup_, block.review_at);
    }
  }

  void Extend() {
    while (reader_.clip().BlockStart(next_block_) < end_ &&
           blocks_.size() < kMaxBlocks &&
           exchange_->backlog_bytes() <= kMaxBacklogBytes) {
      if (std::optional<absl::Cord> bytes = reader_.Lookup(next_block_)) {
        blocks_.push_back({next_block_++, std::move(bytes)});
        pump_again_ = true;
        return;
      }
      std::optional<Reader::Advice> advice = Advise(next_block_);
      if (!advice.has_value() || !reader_.refusal().ok()) return;
      if (advice->request.urgency != Urgency::kTimed &&
          blocks_.size() >= kMaxUntimedBlocks) {
        wakeup_ = std::min(wakeup_, advice->review_at);
        return;
      }
      Read(blocks_.emplace_back(Block{next_block_++}), *std::move(advice));
    }
  }

  NodeContext& context_;
  const ExchangePtr exchange_;
  const RangeTransfer transfer_;
  Reader& reader_;
  // Of the first byte not yet written.
  int64_t offset_;
  const int64_t end_;
  int64_t next_block_;
  std::deque<Block> blocks_;
  bool pumping_ = false;
  bool pump_again_ = false;
  absl::Time wakeup_;
  Timer timer_;
  Lifetime lifetime_;
};

}  // namespace

void StartTransfer(NodeContext& context, const ExchangePtr& exchange,
                   RangeTransfer transfer) {
  if (!exchange->open()) return;
  if (exchange->is_head()) return Begin(*exchange, transfer);
  const auto sender =
      std::make_shared<Sender>(context, exchange, std::move(transfer));
  exchange->Watch({.on_drained = [sender] { sender->Pump(); }});
  sender->Pump();
}

}  // namespace segue::http
