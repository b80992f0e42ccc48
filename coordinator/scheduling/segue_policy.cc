#include "coordinator/scheduling/segue_policy.h"

#include <algorithm>
#include <cmath>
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

class SeguePolicy final : public Policy {
 public:
  explicit SeguePolicy(const PolicyOptions& options)
      : block_bytes_(options.block_bytes),
        real_disks_(!options.disk_model.delays),
        timing_(options.disk_model.MeanReadTime(options.block_bytes)),
        slot_ns_(absl::ToInt64Nanoseconds(timing_.slot)),
        budget_(block_bytes_, timing_.contract.read_ahead, options.survive) {}

  LayoutSpec DefaultLayout() const override {
    return {.block_bytes = block_bytes_};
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
    disk.read_time = state.read_time;
    disk.available = state.available;
    SetRowCapacity(state.id);
    if (real_disks_) RefitSlotLength(now, displaced);
    for (Booking booking : displaced) Book(booking, now);
  }

  absl::StatusOr<StreamContract> Admit(const StreamRequest& request,
                                       absl::Time) override {
    RETURN_IF_ERROR(budget_.Admit(request));
    return timing_.contract;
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
      __builtin_prefetch(&disk);
      __builtin_prefetch(reinterpret_cast<const char*>(&disk) + alignof(Disk));
    }
    GrantDueSlots(now);
    const Booking booking = NewBooking();
    Read& read = reads_[booking];
    read = {.id = want.id,
            .stream = want.stream,
            .offset = want.offset,
            .length = want.length,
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
    for (int depth : {1, 2}) {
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
  // Fits two cache lines: on a large cluster, misses dominate a read's cost.
  struct alignas(64) Disk {
    absl::Duration read_time;
    bool available = false;
    bool to_refill = false;
    // True if one read takes more than two slots.
    bool slow = false;
    // Rounded, and at least 1.
    int slot_reads = 1;
    // Reads that are granted and not yet done.
    int backlog = 0;
    int urgent_backlog = 0;
    // An estimate of when its current read began.
    absl::Time last_progress;
    // The booked reads that it has a replica for, wherever they are booked.
    Candidates candidates;
  };

  Slot SlotAt(absl::Time time) const {
    return Slot(absl::ToUnixNanos(time) / slot_ns_);
  }

  // The margin between a read's slot and its play time is too short for a disk
  // that is much slower than a slot. So a read with a replica there gets an
  // earlier deadline or, if it is too late for that, uses only faster replicas.
  void AllowForSlowDisks(Read& read, absl::Time now) const {
    const auto excess = [this](const Copy& copy) {
      return disks_[copy.disk.value()].read_time - timing_.slot;
    };
    const auto slow = [this](const Copy& copy) {
      return disks_[copy.disk.value()].slow;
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
          const bool behind = disks_[id].backlog >= 2 * disks_[id].slot_reads;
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
    ScheduleTable::Disks disks;
    if (read.urgency == Urgency::kTimed) {
      for (const Copy& copy : read.copies) disks.push_back(copy.disk);
      const Slot last = SlotAt(Deadline(read, now)) - 1;
      if (table_.BookBy(booking, disks, last).has_value()) return true;
    }
    // A timed read that found no cell by its deadline now uses up its margin.
    disks = ByFinishTime(read, now);
    const std::optional<ScheduleTable::Cell> cell =
        read.urgency == Urgency::kStart ? table_.BookFirstFree(booking, disks)
                                        : table_.BookEarliest(booking, disks);
    if (cell.has_value() && cell->slot > table_.first_slot()) return true;
    // It got a cell in the next slot, or none at all, so it starts now.
    if (cell.has_value()) table_.Consume(booking);
    GrantRead(booking, cell.has_value() ? cell->disk : disks[0], now);
    return false;
  }

  // Returns the read's disks, sorted by how soon each would finish it.
  ScheduleTable::Disks ByFinishTime(const Read& read, absl::Time now) const {
    const auto finish_in = [&](DiskId id) {
      const Disk& disk = disks_[id.value()];
      if (!disk.available) return absl::InfiniteDuration();
      if (disk.backlog == 0) return disk.read_time;
      // A read that has overrun is expected to overrun as much again.
      const absl::Duration rest =
          absl::AbsDuration(disk.last_progress + disk.read_time - now);
      const int ahead = read.urgency == Urgency::kUrgent ? disk.urgent_backlog
                                                         : disk.backlog - 1;
      return rest + disk.read_time * (1 + ahead);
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
    while (disk.available && disk.backlog < depth * disk.slot_reads) {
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
    if (disk.backlog++ == 0) disk.last_progress = now;
    disk.urgent_backlog += urgent ? 1 : 0;
    const SegueTiming::GrantedRead granted{
        .at = now,
        .play_time = read.urgency == Urgency::kTimed
                         ? std::optional(read.play_time)
                         : std::nullopt,
        .read_time = disk.read_time,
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
    --disk.backlog;
    disk.urgent_backlog -= grant.urgency == Urgency::kUrgent ? 1 : 0;
    MarkForRefill(grant.copy.disk);
  }

  // The disk must have no bookings.
  void SetRowCapacity(DiskId id) {
    Disk& disk = disks_[id.value()];
    const double reads =
        disk.available ? absl::FDivDuration(timing_.slot, disk.read_time) : 0;
    disk.slot_reads = std::max(1, static_cast<int>(std::lround(reads)));
    disk.slow = disk.read_time > 2 * timing_.slot;
    table_.SetReadsPerSlot(id, reads);
    MarkForRefill(id);
  }

  // If the slot length no longer suits the disks, changes it and moves every
  // booking into `removed`. Admitted streams keep their read-ahead.
  void RefitSlotLength(absl::Time now, std::vector<Booking>& removed) {
    std::vector<absl::Duration> read_times;
    for (const Disk& disk : disks_) {
      if (disk.available) read_times.push_back(disk.read_time);
    }
    const auto fitted = timing_.Refit(std::move(read_times));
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
    Disk& disk = disks_[id.value()];
    if (disk.backlog < 2 * disk.slot_reads &&
        !std::exchange(disk.to_refill, true)) {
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
