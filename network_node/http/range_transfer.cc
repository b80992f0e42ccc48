#include "network_node/http/range_transfer.h"

#include <algorithm>
#include <optional>
#include <utility>

namespace segue::http {
namespace {

// No read begins while the client has this much still to take.
constexpr int64_t kMaxBacklogBytes = 256 << 10;

// How many reads may be under way at once without a deadline. That bounds what
// a stuck client holds.
size_t MaxUntimedReads(const Layout& layout) {
  return layout.read_bytes() > (1 << 20) ? 2 : 3;
}

// Returns the memory that a transfer's long reads can hold, or 0 if it is to
// read single blocks. Downloads do that once half of the memory for viewers is
// in use, since they are never refused.
int64_t LongReadBytes(const NodeBudget& budget, const RangeTransfer& transfer) {
  const Layout& layout = transfer.reader->clip()->layout;
  if (layout.read_bytes() == layout.block_bytes) return 0;
  const int64_t bytes = std::min(
      transfer.length,
      layout.read_bytes() * static_cast<int64_t>(MaxUntimedReads(layout)));
  const bool fits =
      budget.load().buffer_bytes + bytes <= budget.max_buffer_bytes() / 2;
  return fits || transfer.reader->plays() ? bytes : 0;
}

void Begin(Exchange& exchange, const RangeTransfer& transfer) {
  exchange.Begin(transfer.head, transfer.rewrite
                                    ? std::nullopt
                                    : std::optional(transfer.length));
}

// Adds stored bytes to the answer. `end` is where in the clip they end.
void Deliver(NodeContext& context, Exchange& exchange,
             const RangeTransfer& transfer, absl::Cord bytes, int64_t end) {
  context.stats.bytes_delivered += std::ssize(bytes);
  if (!exchange.begun()) Begin(exchange, transfer);
  exchange.Write(transfer.rewrite ? transfer.rewrite(std::move(bytes))
                                  : std::move(bytes));
  transfer.reader->OnDelivered(end);
  if (end == transfer.offset + transfer.length) exchange.End();
}

class Sender {
 public:
  // The range's first `sent` bytes have been sent already.
  Sender(NodeContext& context, ExchangePtr exchange, RangeTransfer transfer,
         int64_t sent)
      : context_(context),
        exchange_(std::move(exchange)),
        transfer_(std::move(transfer)),
        reader_(*transfer_.reader),
        held_bytes_(LongReadBytes(context.admission.budget(), transfer_)),
        cursor_(reader_.clip(), transfer_.offset + sent,
                transfer_.length - sent, reader_.plays(),
                /*by_reads=*/reader_.plays() || held_bytes_ > 0),
        waker_(context.loop, [this] { Advance(); }),
        ahead_(context.fetcher, reader_, waker_,
               {.start = cursor_.next().clip_time,
                .early_pieces = MaxUntimedReads(reader_.clip()->layout)}) {
    context_.admission.AddBuffers(held_bytes_);
  }
  ~Sender() { context_.admission.AddBuffers(-held_bytes_); }

  // Sends what has arrived, and reads on while the client keeps up.
  void Advance() {
    absl::Status failure = reader_.refusal();
    failure.Update(ahead_.failure());
    if (!failure.ok()) return exchange_->Fail(failure);
    SendReady();
    absl::Time wakeup = absl::InfiniteFuture();
    while (exchange_->open() &&
           exchange_->backlog_bytes() <= kMaxBacklogBytes) {
      wakeup =
          std::min(DueTime(), context_.admission.budget().spare_link_time());
      if (wakeup > MonotonicNow()) break;
      wakeup = ahead_.Schedule(cursor_, MonotonicNow());
      if (!SendReady()) break;
    }
    waker_.WakeAt(wakeup);
  }

 private:
  // From when the next bytes to send may use what the client has reserved.
  absl::Time DueTime() const {
    return reader_.clock().DueTime(ahead_.empty() ? ahead_.end()
                                                  : ahead_.head().position);
  }

  // Returns whether there was anything to send.
  bool SendReady() {
    for (bool sent = false;; sent = true) {
      if (ahead_.empty() || !exchange_->open()) return sent;
      const ReadAhead::Entry& head = ahead_.head();
      const int64_t ready = ahead_.ReadyBytes();
      if (ready == 0) return sent;
      const int64_t end = head.piece.offset + head.sent + ready;
      if (end == transfer_.offset + transfer_.length) {
        // Ending now would cancel the rest of the read, which is worth caching.
        std::optional<absl::Cord> surplus = ahead_.Surplus();
        if (!surplus.has_value()) return sent;
        if (transfer_.keep_last_block) reader_.Keep(end, *std::move(surplus));
      }
      if (DueTime() > MonotonicNow()) context_.admission.UseSpareLink(ready);
      Deliver(context_, *exchange_, transfer_, ahead_.Ready(), end);
      ahead_.MarkSent(ready);
    }
  }

  NodeContext& context_;
  const ExchangePtr exchange_;
  const RangeTransfer transfer_;
  RangeReader& reader_;
  const int64_t held_bytes_;
  FragmentCursor cursor_;
  Waker waker_;
  ReadAhead ahead_;
};

}  // namespace

void StartTransfer(NodeContext& context, const ExchangePtr& exchange,
                   RangeTransfer transfer) {
  if (!exchange->open()) return;
  if (exchange->is_head()) return Begin(*exchange, transfer);
  absl::Cord kept = transfer.reader->TakeKept(transfer.offset, transfer.length);
  const int64_t sent = std::ssize(kept);
  if (sent > 0) {
    Deliver(context, *exchange, transfer, std::move(kept),
            transfer.offset + sent);
    if (sent == transfer.length) return;
  }
  const auto sender =
      std::make_shared<Sender>(context, exchange, std::move(transfer), sent);
  exchange->Watch({.on_drained = [sender] { sender->Advance(); }});
  sender->Advance();
}

}  // namespace segue::http
