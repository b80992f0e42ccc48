// The policy of Reddy, "Improving Latency in an Interactive Video Server".
//
// A stream at the base rate books a slot in every frame, once. Any other clip
// falls out of step with the round-robin, so it books each block's slot in the
// same table as the block is wanted: several in a frame if it is faster.
#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/algorithm/container.h"
#include "absl/container/flat_hash_map.h"
#include "absl/container/node_hash_map.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "coordinator/scheduling/papers/policies.h"
#include "coordinator/scheduling/papers/slot_budget.h"
#include "coordinator/scheduling/papers/wrapped_table.h"

namespace segue {
namespace {

using Booking = WrappedTable::Booking;

// Limits the table, which grows with the square of the disks, to 1 GiB.
constexpr int64_t kMaxCells = int64_t{1} << 28;

bool NearOne(double ratio) { return std::abs(ratio - 1) < 0.01; }

class ReddyPolicy final : public Policy {
 public:
  ReddyPolicy(const PolicyOptions& options, const Tuning& tuning,
              const FramePlan& plan)
      : block_bytes_(options.block_bytes),
        tuning_(tuning),
        plan_(plan),
        slot_ns_(absl::ToInt64Nanoseconds(plan.slot)),
        budget_(plan.frame, tuning.bytes_per_second, options.survive) {}

  // The mirror is read only when a disk has failed.
  LayoutSpec DefaultLayout() const override {
    return {.block_bytes = block_bytes_};
  }

  void SetDisk(const DiskState& disk, absl::Time) override {
    const bool worked = budget_.IsAvailable(disk.id);
    budget_.SetDisk(disk);
    // Advance() makes a new table for a new count of disks.
    const bool grown = table_.disks() != budget_.disk_count();
    if (!grown && worked == disk.available) return;
    for (auto& [id, stream] : streams_) {
      if (grown) DropRecurring(stream);
      for (Pending& pending : stream.wants) {
        if (pending.booking.has_value() &&
            (grown ||
             !budget_.IsAvailable(table_.NextDisk(*pending.booking)))) {
          Unbook(stream, pending);
        }
      }
      unbooked_.push_back(id);
    }
    absl::c_sort(unbooked_);
  }

  absl::StatusOr<StreamContract> Admit(const StreamRequest& request,
                                       absl::Time) override {
    const int64_t disks = budget_.disk_count();
    if (disks * disks * plan_.frame > kMaxCells) {
      return absl::FailedPreconditionError(absl::StrCat(
          "Reddy's table for ", disks, " disks would pass its limit of ",
          kMaxCells, " cells; use fewer disks or the segue policy"));
    }
    RETURN_IF_ERROR(budget_.Admit(request));
    Stream& stream = streams_[request.id];
    stream.at_base_rate =
        NearOne(request.bytes_per_second / tuning_.bytes_per_second);
    // The last term lets a want cross the network before its slot.
    const absl::Duration ahead =
        plan_.slot * (plan_.safe_slack + plan_.slack) + absl::Milliseconds(50);
    return StreamContract{.opening = ahead,
                          .read_ahead = ahead,
                          .policy_starts_play = true,
                          .interchangeable = false};
  }
  void Release(StreamId id, absl::Time) override {
    if (auto released = streams_.extract(id)) DropRecurring(released.mapped());
    budget_.Release(id);
  }
  Headroom HeadroomFor(double bytes_per_second) const override {
    return budget_.HeadroomFor(bytes_per_second);
  }
  std::vector<StreamId> StreamsToEnd() const override {
    return budget_.StreamsToEnd();
  }

  void Add(const Want& want, absl::Time) override {
    Stream& stream = streams_.at(want.stream);
    if (want.urgency != Urgency::kTimed && !stream.opening) {
      stream.opening = true;
      stream.may_move_forward = true;
      DropRecurring(stream);
    }
    stream.wants.push_back({.want = want});
    stream_of_[want.id] = want.stream;
    if (unbooked_.empty() || unbooked_.back() != want.stream) {
      unbooked_.push_back(want.stream);
    }
  }

  void Cancel(ReadId read, absl::Time) override {
    const auto entry = stream_of_.extract(read);
    if (!entry) return;
    Stream& stream = streams_.at(entry.mapped());
    const auto pending = absl::c_find_if(
        stream.wants, [read](const Pending& p) { return p.want.id == read; });
    Unbook(stream, *pending);
    stream.wants.erase(pending);
    if (stream.wants.empty()) stream.opening = false;
  }
  void Done(const Grant&, absl::Time) override {}

  void Advance(absl::Time now, std::vector<Grant>& grants) override {
    if (table_.disks() != budget_.disk_count()) {
      table_ = WrappedTable(budget_.disk_count(), plan_.frame);
    }
    const int64_t now_ns = absl::ToUnixNanos(now);
    const Slot first_not_begun((now_ns + slot_ns_ - 1) / slot_ns_);
    // If the timer was late, new wants may still use the slots that it missed.
    if (!table_.empty() && next_slot_ < first_not_begun) {
      for (StreamId id : unbooked_) AssignRecurring(id);
    }
    while (!table_.empty() && next_slot_ < first_not_begun) RunSlot(grants);
    next_slot_ = std::max(next_slot_, first_not_begun);
    std::erase_if(unbooked_, [this](StreamId id) { return BookWants(id); });
    if (StartOf(next_slot_) <= now) RunSlot(grants);
  }

  absl::Time NextWakeup() const override {
    return table_.empty() && unbooked_.empty() ? absl::InfiniteFuture()
                                               : StartOf(next_slot_);
  }

  TableView View(int slots) const override {
    TableView view{.slot = plan_.slot,
                   .backward_moves = table_.backward_moves(),
                   .forward_moves = table_.forward_moves()};
    for (int disk = 0; disk < table_.disks(); ++disk) {
      TableView::Row row{.disk = DiskId(disk)};
      for (int column = 0; column < slots; ++column) {
        const Slot slot = next_slot_ + column;
        const std::optional<Booking> booking = table_.At(row.disk, slot);
        row.reads.push_back(booking.has_value() ? 1 : 0);
        row.urgent.push_back(
            booking.has_value() && table_.NextSlot(*booking) == slot &&
            absl::c_any_of(owner_[*booking]->wants, [&](const Pending& p) {
              return p.booking == booking && p.start_play.has_value() &&
                     p.want.urgency == Urgency::kUrgent;
            }));
      }
      view.rows.push_back(std::move(row));
    }
    return view;
  }

 private:
  struct Pending {
    Want want;
    std::optional<Booking> booking;
    std::optional<absl::Time> start_play;
  };
  struct Stream {
    bool at_base_rate = false;
    // The wants in order of play. There are only a few.
    std::vector<Pending> wants;
    // A booking of one slot in every frame, which serves each want in turn.
    std::optional<Booking> recurring;
    // True after a start or jump, until the time at which it plays is set.
    bool opening = false;
    bool may_move_forward = false;
  };

  absl::Time StartOf(Slot slot) const {
    return absl::FromUnixNanos(slot.value() * slot_ns_);
  }

  // Returns the last slot that leaves the safe slack before `play_time`.
  Slot LastSafeSlot(absl::Time play_time) const {
    return Slot((absl::ToUnixNanos(play_time) + slot_ns_ / 2) / slot_ns_) -
           plan_.safe_slack;
  }

  void SetSlack(Booking booking, absl::Time play_time) {
    table_.SetSlack(booking, std::clamp<int64_t>(LastSafeSlot(play_time) -
                                                     table_.NextSlot(booking),
                                                 0, plan_.slack));
  }

  void Unbook(Stream& stream, Pending& pending) {
    if (!pending.booking.has_value()) return;
    table_.Remove(*pending.booking);
    if (stream.recurring == pending.booking) stream.recurring.reset();
    pending.booking.reset();
  }

  void DropRecurring(Stream& stream) {
    if (!stream.recurring.has_value()) return;
    for (Pending& pending : stream.wants) {
      if (pending.booking == stream.recurring) pending.booking.reset();
    }
    table_.Remove(*stream.recurring);
    stream.recurring.reset();
  }

  // If the recurring booking has no want, gives it the next one. Drops it
  // instead if its next slot is on the wrong disk or too late for that want.
  void AssignRecurring(StreamId id) {
    const auto found = streams_.find(id);
    if (found != streams_.end()) AssignRecurring(found->second);
  }
  void AssignRecurring(Stream& stream) {
    if (!stream.recurring.has_value()) return;
    const Booking recurring = *stream.recurring;
    for (Pending& pending : stream.wants) {
      if (pending.booking == recurring) return;
      if (pending.booking.has_value()) continue;
      const Want& want = pending.want;
      // Play times are slightly off after crossing the network.
      const Slot latest = LastSafeSlot(want.play_time) + plan_.safe_slack / 4;
      if (table_.NextDisk(recurring) ==
              budget_.FirstAvailable(want.copies).disk &&
          table_.NextSlot(recurring) <= latest) {
        pending.booking = recurring;
        SetSlack(recurring, want.play_time);
      } else {
        DropRecurring(stream);
      }
      return;
    }
  }

  WrappedTable::Route RouteOf(const Stream& stream, const Want& want) const {
    WrappedTable::Route route = {budget_.FirstAvailable(want.copies).disk};
    if (!stream.at_base_rate ||
        !NearOne(
            absl::FDivDuration(want.play_length, plan_.slot * plan_.frame))) {
      return route;
    }
    const Layout& layout = *want.layout;
    route.reserve(table_.disks());
    for (int64_t offset = want.offset + want.length;
         offset < layout.bytes && std::ssize(route) < table_.disks();
         offset += layout.block_bytes) {
      const auto disks = layout.DisksOf(offset / layout.stride_bytes());
      const auto working = absl::c_find_if(
          disks, [this](DiskId disk) { return budget_.IsAvailable(disk); });
      if (working == disks.end()) break;
      route.push_back(*working);
    }
    return route;
  }

  // Without a target, or with moves disabled, books the first free slot.
  std::optional<Booking> Book(Stream& stream, Pending& pending,
                              std::optional<Slot> target) {
    WrappedTable::Route route = RouteOf(stream, pending.want);
    if (static_cast<int>(route[0].value()) >= table_.disks())
      return std::nullopt;
    // With one disk, any route repeats.
    const bool recurring = route.size() > 1 || table_.disks() == 1;
    const std::optional<Booking> booking =
        target.has_value() && tuning_.moves != Tuning::Moves::kNone
            ? table_.BookBy(std::move(route), next_slot_, *target)
            : table_.Book(std::move(route), next_slot_);
    if (!booking.has_value()) return std::nullopt;
    if (*booking >= std::ssize(owner_)) owner_.resize(*booking + 1);
    owner_[*booking] = &stream;
    if (recurring) stream.recurring = booking;
    pending.booking = booking;
    return booking;
  }

  // Books a start or a jump, and sets when it plays. Section 2.1: an urgent
  // request plays as soon as is safe, and any other with its slack in full.
  bool BookOpening(Stream& stream) {
    const auto first = absl::c_find_if(stream.wants, [](const Pending& p) {
      return p.want.urgency != Urgency::kTimed && !p.booking.has_value();
    });
    if (first == stream.wants.end()) return true;
    const bool urgent = first->want.urgency == Urgency::kUrgent;
    const std::optional<Booking> booking =
        Book(stream, *first,
             urgent ? std::optional(next_slot_ + tuning_.latency_target)
                    : std::nullopt);
    if (!booking.has_value()) return false;
    absl::Duration shift =
        StartOf(table_.NextSlot(*booking) + plan_.safe_slack +
                (urgent ? 0 : plan_.slack)) -
        first->want.play_time;
    // The blocks that follow closely may have to wait, and then so does play.
    for (auto next = first + 1;
         next != stream.wants.end() && !stream.recurring.has_value(); ++next) {
      const Slot latest = LastSafeSlot(next->want.play_time + shift);
      if (const std::optional<Booking> booked = Book(stream, *next, latest)) {
        shift += plan_.slot *
                 std::max<int64_t>(0, table_.NextSlot(*booked) - latest);
      }
    }
    for (auto next = first; next != stream.wants.end(); ++next) {
      Pending& pending = *next;
      pending.want.play_time += shift;
      if (pending.booking) SetSlack(*pending.booking, pending.want.play_time);
    }
    first->start_play = first->want.play_time;
    return true;
  }

  // Books the stream's unbooked wants. Returns false if the table is full.
  bool BookWants(StreamId id) {
    const auto found = streams_.find(id);
    if (found == streams_.end()) return true;
    Stream& stream = found->second;
    if (stream.opening && !BookOpening(stream)) return false;
    stream.opening = false;
    AssignRecurring(stream);
    for (Pending& pending : stream.wants) {
      if (pending.booking.has_value()) continue;
      if (stream.recurring.has_value()) break;
      const std::optional<Booking> booking =
          Book(stream, pending, LastSafeSlot(pending.want.play_time));
      if (!booking.has_value()) return false;
      SetSlack(*booking, pending.want.play_time);
    }
    return true;
  }

  void RunSlot(std::vector<Grant>& grants) {
    const Slot slot = next_slot_;
    ++next_slot_;
    for (int disk = 0; disk < table_.disks(); ++disk) {
      const std::optional<Booking> booking = table_.At(DiskId(disk), slot);
      if (booking.has_value() && table_.NextSlot(*booking) == slot) {
        Serve(*booking, DiskId(disk), grants);
      }
    }
  }

  void Serve(Booking booking, DiskId disk, std::vector<Grant>& grants) {
    Stream& stream = *owner_[booking];
    const auto pending = absl::c_find_if(
        stream.wants, [&](const Pending& p) { return p.booking == booking; });
    if (pending == stream.wants.end()) {
      DropRecurring(stream);  // The stream has paused, stalled or ended.
      return;
    }
    const Want& want = pending->want;
    const StreamId id = want.stream;
    grants.push_back({.read = want.id,
                      .stream = id,
                      .copy = CopyOnDisk(want.copies, disk),
                      .offset = want.offset,
                      .length = want.length,
                      .deadline = StartOf(next_slot_),
                      .start_play = pending->start_play});
    stream_of_.erase(want.id);
    stream.wants.erase(pending);

    if (stream.recurring != booking) {
      table_.Remove(booking);
      return;
    }
    if (!table_.Step(booking)) {
      DropRecurring(stream);
    } else if (tuning_.moves == Tuning::Moves::kBoth &&
               (std::exchange(stream.may_move_forward, false) ||
                tuning_.forward_always)) {
      // The next read is a frame away, so moving it forward cannot skip it.
      table_.MoveForward(booking, plan_.slack);
    }
    if (stream.wants.empty()) return;
    AssignRecurring(stream);
    if (!stream.recurring.has_value()) unbooked_.push_back(id);
  }

  const int64_t block_bytes_;
  const Tuning tuning_;
  const FramePlan plan_;
  const int64_t slot_ns_;
  SlotBudget budget_;
  WrappedTable table_{0, 1};
  Slot next_slot_;
  absl::node_hash_map<StreamId, Stream> streams_;
  absl::flat_hash_map<ReadId, StreamId> stream_of_;
  // Indexed by booking.
  std::vector<Stream*> owner_;
  // Streams that may have wants without a slot, oldest first.
  std::vector<StreamId> unbooked_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Policy>> MakeReddyPolicy(
    const PolicyOptions& options, const Tuning& tuning) {
  ASSIGN_OR_RETURN(const FramePlan plan, SizeFrame(options, tuning));
  return std::make_unique<ReddyPolicy>(options, tuning, plan);
}

}  // namespace segue
