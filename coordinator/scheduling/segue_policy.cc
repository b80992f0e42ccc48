#include "coordinator/scheduling/segue_policy.h"

#include <algorithm>
#include <queue>
#include <tuple>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "common/runtime/status.h"
#include "coordinator/scheduling/disk_time_budget.h"
#include "coordinator/scheduling/schedule_table.h"
#include "coordinator/scheduling/segue_timing.h"

namespace segue {
namespace {

using Booking = ScheduleTable::Booking;

// A disk with this many slots of granted reads is given no more ahead of time.
constexpr int kQueueSlots = 2;
// A jump's read is sent to its disk at once if it is booked within this many
// slots, and no other read is booked before it.
constexpr int kUrgentSlots = 2;

class SeguePolicy final : public Policy {
 public:
  explicit SeguePolicy(const PolicyOptions& options)
      : block_bytes_(options.block_bytes),
        real_disks_(!options.disk_model.delays),
        timing_(options.disk_model.MeanCost(options.block_bytes)),
        slot_ns_(absl::ToInt64Nanoseconds(timing_.slot)),
        budget_(block_bytes_, timing_.contract.read_ahead, options.survive) {}

  LayoutSpec DefaultLayout() const override {
    return {.block_bytes = block_bytes_, .choose_stripe = true};
  }

  void SetDisk(const DiskState& state, absl::Time now) override {
    GrantDueSlots(now);
    budget_.SetDisk(state);
    std::vector<Booking> displaced;
    if (state.id.value() < disks_.size()) ClearRow(state.id, displaced);
    while (state.id.value() >= disks_.size()) {
      table_.SetReadsPerSlot(DiskId(disks_.size()), 0);
      disks_.emplace_back();
    }
    Disk& disk = disks_[state.id.value()];
    disk.cost = {state.read_time, state.seek_share, block_bytes_};
    disk.available = state.available;
    SetRowCapacity(state.id);
    if (real_disks_) RefitSlotLength(now, displaced);
    for (Booking booking : displaced) Book(booking, now);
  }

  absl::StatusOr<StreamContract> Admit(const StreamRequest& request,
                                       absl::Time) override {
    RETURN_IF_ERROR(budget_.Admit(request));
    StreamContract contract = timing_.contract;
    contract.reads_per_jump = budget_.LoadOf(request).per_jump;
    return contract;
  }
  void Release(StreamId stream, absl::Time) override {
    budget_.Release(stream);
  }
  double UnreservedReadsPerSecond() const override {
    return budget_.UnreservedReadsPerSecond();
  }
  Headroom HeadroomFor(double bytes_per_second) const override {
    return budget_.HeadroomFor(bytes_per_second);
  }
  std::vector<StreamId> StreamsToEnd() const override {
    return budget_.StreamsToEnd();
  }

  void Add(const Want& want, absl::Time now) override {
    // Prefetch, so that these cache misses overlap those of the booking.
    booking_of_.prefetch(want.id);
    for (const Copy& copy : want.copies) {
      const Disk& disk = disks_[copy.disk.value()];
      for (size_t line = 0; line < sizeof(Disk); line += alignof(Disk)) {
        __builtin_prefetch(reinterpret_cast<const char*>(&disk) + line);
      }
    }
    GrantDueSlots(now);
    const Booking booking = NewBooking();
    Read& read = reads_[booking];
    read = {.id = want.id,
            .stream = want.stream,
            .offset = want.offset,
            .length = want.length,
            .urgent_bytes = want.urgent_bytes > 0
                                ? std::min(want.urgent_bytes, want.length)
                                : want.length,
            .copies = {want.copies.begin(), want.copies.end()},
            .play_time = want.play_time,
            .urgency = want.urgency};
    AllowForSlowDisks(read, now);
    if (!Book(booking, now)) return;
    booking_of_[want.id] = booking;
    latest_serial_ = latest_serial_ % UINT32_MAX + 1;
    serials_[booking] = latest_serial_;
    const int64_t due_ns = absl::ToUnixNanos(Deadline(read, now));
    for (const Copy& copy : read.copies) {
      Candidates& candidates = disks_[copy.disk.value()].candidates;
      DropStale(candidates);
      candidates.push({due_ns, latest_serial_, booking});
      MarkForRefill(copy.disk);
    }
  }

  void Cancel(ReadId id, absl::Time) override {
    if (const auto found = booking_of_.find(id); found != booking_of_.end()) {
      table_.Remove(found->second);
      FreeBooking(found->second);
    } else {
      // It may have been granted without Advance() having returned it yet.
      const auto grant = std::ranges::find(ready_, id, &Grant::read);
      if (grant == ready_.end()) return;
      RetireGrant(*grant);
      ready_.erase(grant);
    }
  }

  void Done(const Grant& grant, absl::Time now) override {
    RetireGrant(grant);
    disks_[grant.copy.disk.value()].last_progress = now;
  }

  void Advance(absl::Time now, std::vector<Grant>& grants) override {
    GrantDueSlots(now);
    // Idle disks get reads first. Then each disk gets more to follow those, so
    // that it never waits for a grant to cross the network.
    for (int depth = 1; depth <= kQueueSlots; ++depth) {
      for (DiskId disk : to_refill_) BubbleUp(disk, depth, now);
    }
    for (DiskId disk : to_refill_) disks_[disk.value()].to_refill = false;
    to_refill_.clear();
    grants.insert(grants.end(), ready_.begin(), ready_.end());
    ready_.clear();
  }

  absl::Time NextWakeup() const override {
    return table_.empty() ? absl::InfiniteFuture() : next_column_;
  }

  TableView View(int slots) const override {
    TableView view{.slot = timing_.slot,
                   .backward_moves = table_.moves().backward,
                   .forward_moves = table_.moves().forward,
                   .replica_moves = table_.moves().replica};
    slots = std::min(slots, ScheduleTable::kSlots);
    for (uint32_t id = 0; id < disks_.size(); ++id) {
      // The first column shows the reads that are already granted to the disk.
      TableView::Row row{.disk = DiskId(id),
                         .reads = {disks_[id].backlog},
                         .urgent = {disks_[id].urgent_backlog > 0}};
      for (int column = 1; column < slots; ++column) {
        const std::vector<Booking> booked =
            table_.AllIn({row.disk, table_.first_slot() + (column - 1)});
        row.reads.push_back(static_cast<int>(booked.size()));
        row.urgent.push_back(
            std::any_of(booked.begin(), booked.end(), [this](Booking booking) {
              return reads_[booking].urgency == Urgency::kUrgent;
            }));
      }
      view.rows.push_back(std::move(row));
    }
    return view;
  }

 private:
  struct Read {
    ReadId id;
    StreamId stream;
    int64_t offset = 0;
    int64_t length = 0;
    int64_t urgent_bytes = 0;
    absl::InlinedVector<Copy, 2> copies;
    absl::Time play_time;
    Urgency urgency = Urgency::kTimed;
  };
  struct Candidate {
    int64_t due_ns = 0;
    uint32_t serial = 0;
    Booking booking = 0;

    bool operator<(const Candidate& other) const {
      return std::tie(due_ns, serial) > std::tie(other.due_ns, other.serial);
    }
  };
  // The earliest deadline is on top. Stale entries are dropped from the top.
  using Candidates =
      std::priority_queue<Candidate, absl::InlinedVector<Candidate, 5>>;
  // Aligned to cache lines: on a large cluster, misses dominate a read's cost.
  struct alignas(64) Disk {
    ReadCost cost;
    bool available = false;
    bool to_refill = false;
    // Reads that are granted and not yet done, and their bytes.
    int backlog = 0;
    int urgent_backlog = 0;
    int64_t backlog_bytes = 0;
    // Estimates of when its current read began, and of when it will have read
    // all that jumping viewers wait for.
    absl::Time last_progress;
    absl::Time urgent_until;
    // The booked reads that it has a replica for, wherever they are booked.
    Candidates candidates;
  };

  Slot SlotAt(absl::Time time) const {
    return Slot(absl::ToUnixNanos(time) / slot_ns_);
  }

  double InBlocks(int64_t bytes) const {
    return static_cast<double>(bytes) / static_cast<double>(block_bytes_);
  }

  // Whether the disk has been granted this many reads, and this many slots of
  // them.
  bool HasQueued(DiskId id, int slots) const {
    constexpr double kRounding = 0.01;
    const Disk& disk = disks_[id.value()];
    return disk.backlog >= slots &&
           (!disk.available ||
            table_.SlotsFor(id, disk.backlog, InBlocks(disk.backlog_bytes)) >
                slots - kRounding);
  }

  // The mean time of the reads that the disk has been granted, if it has any.
  static absl::Duration MeanQueuedTime(const Disk& disk) {
    return disk.cost.Of(disk.backlog_bytes / disk.backlog);
  }

  // The margin between a read's slot and its play time is too short for a disk
  // that is much slower than a slot. So a read with a replica there gets an
  // earlier deadline or, if it is too late for that, uses only faster replicas.
  void AllowForSlowDisks(Read& read, absl::Time now) const {
    const auto excess = [this, &read](const Copy& copy) {
      return disks_[copy.disk.value()].cost.Of(read.length) - timing_.slot;
    };
    const auto slow = [&](const Copy& copy) {
      return excess(copy) > timing_.slot;
    };
    if (std::ranges::none_of(read.copies, slow)) return;
    std::ranges::sort(read.copies, {}, excess);
    while (read.copies.size() > 1 && !slow(read.copies.front()) &&
           slow(read.copies.back()) &&
           Deadline(read, now) - 2 * excess(read.copies.back()) <= now) {
      read.copies.pop_back();
    }
    if (slow(read.copies.back())) {
      read.play_time -= 2 * excess(read.copies.back());
    }
  }

  absl::Time Deadline(const Read& read, absl::Time now) const {
    return read.urgency == Urgency::kTimed ? read.play_time - timing_.margin
                                           : now;
  }

  // Grants the reads that are booked in every slot that has begun.
  void GrantDueSlots(absl::Time now) {
    if (now < next_column_) return;
    const Slot current = SlotAt(now);
    while (!table_.empty() && table_.first_slot() <= current) {
      for (uint32_t id = 0; id < disks_.size(); ++id) {
        while (const auto booking =
                   table_.AnyIn({DiskId(id), table_.first_slot()})) {
          table_.Remove(*booking);
          const bool behind = HasQueued(DiskId(id), kQueueSlots);
          GrantRead(
              *booking,
              behind ? ByFinishTime(reads_[*booking], now)[0] : DiskId(id),
              now);
        }
      }
      table_.Roll();
    }
    if (table_.empty()) table_.RollTo(current + 1);
    next_column_ = absl::FromUnixNanos(table_.first_slot().value() * slot_ns_);
  }

  // Decides when and where a read happens. A playing stream's read is booked by
  // its deadline. A jump's read takes the earliest cell, moving others aside,
  // and a new stream's the first free one. Returns false if the read was
  // granted at once instead of booked.
  bool Book(Booking booking, absl::Time now) {
    const Read& read = reads_[booking];
    const double blocks = InBlocks(read.length);
    ScheduleTable::Disks disks;
    if (read.urgency == Urgency::kTimed) {
      for (const Copy& copy : read.copies) disks.push_back(copy.disk);
      const Slot last = SlotAt(Deadline(read, now)) - 1;
      if (table_.BookBy(booking, disks, last, blocks).has_value()) return true;
    }
    // A timed read that found no cell by its deadline now uses up its margin.
    disks = ByFinishTime(read, now);
    if (read.urgency == Urgency::kUrgent) {
      for (DiskId disk : disks) {
        if (!ReserveAtHead(booking, disk)) continue;
        GrantRead(booking, disk, now);
        return false;
      }
    }
    const std::optional<ScheduleTable::Cell> cell =
        read.urgency == Urgency::kStart
            ? table_.BookFirstFree(booking, disks, blocks)
            : table_.BookEarliest(booking, disks, blocks);
    if (cell.has_value() && cell->slot > table_.first_slot()) return true;
    // It got a cell in the next slot, or none at all, so it starts now.
    if (cell.has_value()) table_.Consume(booking);
    GrantRead(booking, cell.has_value() ? cell->disk : disks[0], now);
    return false;
  }

  // Takes the time for a read that starts now, if it can go before every read
  // that is booked on the disk. Returns whether it did.
  bool ReserveAtHead(Booking booking, DiskId disk) {
    const std::optional<ScheduleTable::Cell> cell = table_.BookEarliest(
        booking, {disk}, InBlocks(reads_[booking].length), kUrgentSlots);
    if (!cell.has_value()) return false;
    for (Slot slot = table_.first_slot(); slot < cell->slot; ++slot) {
      if (!table_.AnyIn({disk, slot}).has_value()) continue;
      table_.Remove(booking);
      return false;
    }
    table_.Consume(booking);
    return true;
  }

  // How long a read that is granted now would wait at the disk.
  absl::Duration WaitAt(const Disk& disk, Urgency urgency,
                        absl::Time now) const {
    if (disk.backlog == 0) return absl::ZeroDuration();
    const absl::Duration each = MeanQueuedTime(disk);
    // A read that has overrun is expected to overrun as much again.
    const absl::Duration rest = disk.last_progress + each - now;
    if (urgency != Urgency::kUrgent) {
      return absl::AbsDuration(rest) + each * (disk.backlog - 1);
    }
    // It cuts in after the seek in progress and one slice, but not into the
    // urgent part of another read.
    const absl::Time seek_ends = disk.last_progress + disk.cost.positioning();
    return std::max({now, seek_ends, disk.urgent_until, now - rest - each}) -
           now + absl::Milliseconds(1);
  }

  // Returns the read's disks, sorted by how soon each would deliver it.
  ScheduleTable::Disks ByFinishTime(const Read& read, absl::Time now) const {
    const auto finish_in = [&](DiskId id) {
      const Disk& disk = disks_[id.value()];
      return disk.available ? WaitAt(disk, read.urgency, now) +
                                  disk.cost.Of(read.urgent_bytes)
                            : absl::InfiniteDuration();
    };
    ScheduleTable::Disks disks;
    for (const Copy& copy : read.copies) disks.push_back(copy.disk);
    std::sort(disks.begin(), disks.end(), [&](DiskId a, DiskId b) {
      return std::pair(finish_in(a), a) < std::pair(finish_in(b), b);
    });
    return disks;
  }

  // Fills a disk's queue to `depth` slots' worth with reads from later cells.
  void BubbleUp(DiskId id, int depth, absl::Time now) {
    Disk& disk = disks_[id.value()];
    while (disk.available && !HasQueued(id, depth)) {
      std::optional<Booking> booking = table_.AnyIn({id, table_.first_slot()});
      if (!booking.has_value()) {
        DropStale(disk.candidates);
        if (disk.candidates.empty()) return;
        booking = disk.candidates.top().booking;
      }
      table_.Bubble(*booking, id);
      GrantRead(*booking, id, now);
    }
  }

  // Grants a read that is no longer in the table.
  void GrantRead(Booking booking, DiskId id, absl::Time now) {
    const Read& read = reads_[booking];
    Disk& disk = disks_[id.value()];
    const bool urgent = read.urgency == Urgency::kUrgent;
    const absl::Duration read_time =
        disk.cost.Of(std::max(read.urgent_bytes, block_bytes_));
    if (urgent) {
      ++disk.urgent_backlog;
      disk.urgent_until = now + WaitAt(disk, read.urgency, now) +
                          disk.cost.Of(read.urgent_bytes);
    }
    if (disk.backlog++ == 0) disk.last_progress = now;
    disk.backlog_bytes += read.length;
    const SegueTiming::GrantedRead granted{
        .at = now,
        .play_time = read.urgency == Urgency::kTimed
                         ? std::optional(read.play_time)
                         : std::nullopt,
        .read_time =
            urgent ? read_time : std::max(read_time, MeanQueuedTime(disk)),
        .queue = urgent ? disk.urgent_backlog : disk.backlog};
    ready_.push_back({.read = read.id,
                      .stream = read.stream,
                      .copy = CopyOnDisk(read.copies, id),
                      .offset = read.offset,
                      .length = read.length,
                      .urgency = read.urgency,
                      .deadline = Deadline(read, now),
                      .try_elsewhere = timing_.HedgeTime(
                          granted, budget_.HasTimeToSpare())});
    FreeBooking(booking);
  }

  void RetireGrant(const Grant& grant) {
    Disk& disk = disks_[grant.copy.disk.value()];
    if (--disk.backlog == 0) disk.urgent_until = absl::InfinitePast();
    disk.backlog_bytes -= grant.length;
    disk.urgent_backlog -= grant.urgency == Urgency::kUrgent ? 1 : 0;
    MarkForRefill(grant.copy.disk);
  }

  // The disk must have no bookings.
  void SetRowCapacity(DiskId id) {
    Disk& disk = disks_[id.value()];
    const double reads =
        disk.available ? absl::FDivDuration(timing_.slot, disk.cost.block_time)
                       : 0;
    table_.SetReadsPerSlot(id, reads, disk.cost.seek_share);
    MarkForRefill(id);
  }

  // If the slot length no longer suits the disks, changes it and moves every
  // booking into `removed`. Admitted streams keep their read-ahead.
  void RefitSlotLength(absl::Time now, std::vector<Booking>& removed) {
    std::vector<ReadCost> costs;
    for (const Disk& disk : disks_) {
      if (disk.available) costs.push_back(disk.cost);
    }
    const auto fitted = timing_.Refit(costs);
    if (!fitted.has_value()) return;
    timing_ = *fitted;
    slot_ns_ = absl::ToInt64Nanoseconds(timing_.slot);
    budget_.set_read_ahead(timing_.contract.read_ahead);
    for (uint32_t id = 0; id < disks_.size(); ++id) {
      ClearRow(DiskId(id), removed);
      SetRowCapacity(DiskId(id));
    }
    table_.Renumber(SlotAt(now) + 1);
    next_column_ = absl::FromUnixNanos(table_.first_slot().value() * slot_ns_);
  }

  void ClearRow(DiskId disk, std::vector<Booking>& removed) {
    for (Slot slot = table_.first_slot(); slot < table_.end_slot(); ++slot) {
      while (const auto booking = table_.AnyIn({disk, slot})) {
        table_.Remove(*booking);
        removed.push_back(*booking);
      }
    }
  }

  void MarkForRefill(DiskId id) {
    if (!HasQueued(id, kQueueSlots) &&
        !std::exchange(disks_[id.value()].to_refill, true)) {
      to_refill_.push_back(id);
    }
  }

  void DropStale(Candidates& candidates) const {
    while (!candidates.empty() &&
           serials_[candidates.top().booking] != candidates.top().serial) {
      candidates.pop();
    }
  }

  Booking NewBooking() {
    if (unused_.empty()) {
      reads_.emplace_back();
      serials_.push_back(0);
      return static_cast<Booking>(reads_.size() - 1);
    }
    const Booking booking = unused_.back();
    unused_.pop_back();
    return booking;
  }

  void FreeBooking(Booking booking) {
    booking_of_.erase(reads_[booking].id);
    serials_[booking] = 0;
    unused_.push_back(booking);
  }

  const int64_t block_bytes_;
  const bool real_disks_;
  SegueTiming timing_;
  int64_t slot_ns_;
  DiskTimeBudget budget_;
  ScheduleTable table_;
  absl::Time next_column_ = absl::InfinitePast();
  std::vector<Disk> disks_;
  // Disks that may have room for another read.
  std::vector<DiskId> to_refill_;
  // Indexed by booking.
  std::vector<Read> reads_;
  // Booking numbers are reused, so each use gets a serial number; 0 is unused.
  std::vector<uint32_t> serials_;
  uint32_t latest_serial_ = 0;
  std::vector<Booking> unused_;
  absl::flat_hash_map<ReadId, Booking> booking_of_;
  std::vector<Grant> ready_;
};

}  // namespace

std::unique_ptr<Policy> MakeSeguePolicy(const PolicyOptions& options) {
  return std::make_unique<SeguePolicy>(options);
}

}  // namespace segue
