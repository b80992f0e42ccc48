#include "network_node/http/range_transfer.h"

#include <optional>
#include <utility>

namespace segue::http {
namespace {

// No read begins while the client has this much still to take.
constexpr int64_t kMaxBacklogBytes = 256 << 10;
// The most blocks that are read at once without a deadline.
constexpr size_t kMaxUntimedBlocks = 3;

void Begin(Exchange& exchange, const RangeTransfer& transfer) {
  exchange.Begin(transfer.head, transfer.rewrite
                                    ? std::nullopt
                                    : std::optional(transfer.length));
}

class Sender {
 public:
  Sender(NodeContext& context, ExchangePtr exchange, RangeTransfer transfer)
      : exchange_(std::move(exchange)),
        transfer_(std::move(transfer)),
        reader_(*transfer_.reader),
        cursor_(reader_.clip(), transfer_.offset, transfer_.length),
        waker_(context.loop, [this] { Advance(); }),
        ahead_(context.fetcher, reader_, waker_,
               {.start = cursor_.next().clip_time,
                .early_pieces = kMaxUntimedBlocks}) {}

  // Sends what has arrived, and reads on while the client keeps up.
  void Advance() {
    absl::Status failure = reader_.refusal();
    failure.Update(ahead_.failure());
    if (!failure.ok()) return exchange_->Fail(failure);
    SendReady();
    absl::Time wakeup = absl::InfiniteFuture();
    while (exchange_->open() &&
           exchange_->backlog_bytes() <= kMaxBacklogBytes) {
      wakeup = ahead_.Schedule(cursor_, MonotonicNow());
      if (!SendReady()) break;
    }
    waker_.WakeAt(wakeup);
  }

 private:
  // Returns whether there was anything to send.
  bool SendReady() {
    for (bool sent = false;; sent = true) {
      if (ahead_.empty() || !exchange_->open()) return sent;
      const Piece& piece = ahead_.head().piece;
      const int64_t end = piece.offset + piece.length;
      absl::Cord bytes = ahead_.Ready();
      if (static_cast<int64_t>(bytes.size()) < piece.length) return sent;
      if (!exchange_->begun()) Begin(*exchange_, transfer_);
      exchange_->Write(transfer_.rewrite ? transfer_.rewrite(std::move(bytes))
                                         : std::move(bytes));
      reader_.OnDelivered(end);
      if (end == transfer_.offset + transfer_.length) {
        if (transfer_.keep_last_block) {
          reader_.Keep(piece.clip->BlockOf(piece.offset), ahead_.HeadBlocks());
        }
        exchange_->End();
      }
      ahead_.MarkSent(piece.length);
    }
  }

  const ExchangePtr exchange_;
  const RangeTransfer transfer_;
  RangeReader& reader_;
  FragmentCursor cursor_;
  Waker waker_;
  ReadAhead ahead_;
};

}  // namespace

void StartTransfer(NodeContext& context, const ExchangePtr& exchange,
                   RangeTransfer transfer) {
  if (!exchange->open()) return;
  if (exchange->is_head()) return Begin(*exchange, transfer);
  const auto sender =
      std::make_shared<Sender>(context, exchange, std::move(transfer));
  exchange->Watch({.on_drained = [sender] { sender->Advance(); }});
  sender->Advance();
}

}  // namespace segue::http
