#include "coordinator/scheduling/papers/single_disk_policy.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "absl/algorithm/container.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "coordinator/scheduling/papers/disk_cycle.h"
#include "coordinator/scheduling/papers/slot_budget.h"
#include "coordinator/scheduling/papers/want_queue.h"

namespace segue {
namespace {

const Copy* CopyOn(const Want& want, DiskId disk) {
  const auto found = absl::c_find_if(
      want.copies, [disk](const Copy& copy) { return copy.disk == disk; });
  return found == want.copies.end() ? nullptr : &*found;
}

class SingleDiskPolicy final : public Policy, SeatReader {
 public:
  SingleDiskPolicy(Scheme scheme, PolicyOptions options, const Tuning& tuning,
                   CyclePlan plan)
      : scheme_(scheme),
        options_(std::move(options)),
        tuning_(tuning),
        plan_(std::move(plan)),
        zones_(scheme == Scheme::kAdaptive
                   ? std::ssize(options_.disk_model.zone_bytes_per_second)
                   : 1),
        partitions_(scheme == Scheme::kAdaptive || scheme == Scheme::kBubbleUp
                        ? 1
                        : tuning.partitions),
        contract_(CycleContract(plan_, LongestPass())),
        budget_(plan_.most_streams, tuning.bytes_per_second, options_.survive) {
  }

  LayoutSpec DefaultLayout() const override {
    // Enough for the longest read.
    const int64_t blocks = plan_.segment_bytes / options_.block_bytes + 1;
    return {.kind = LayoutSpec::Kind::kOneDisk,
            .block_bytes = options_.block_bytes,
            .segment_bytes = blocks * options_.block_bytes,
            .zones = zones_ > 1 ? zones_ : 0};
  }

  void SetDisk(const DiskState& state, absl::Time now) override {
    budget_.SetDisk(state);
    while (std::ssize(disks_) < budget_.disk_count()) {
      disks_.push_back({.cycle = MakeCycle()});
    }
    for (auto& [id, stream] : streams_) {
      if (budget_.Works(stream.home.disk)) continue;
      const std::optional<DiskId> disk =
          ChooseDisk(*stream.layout, stream.home.seats, &stream);
      if (!disk.has_value()) continue;
      const int seats = stream.home.seats;
      Leave(id, stream.home);
      Leave(id, stream.leaving);
      stream.home = Reserve(*disk, seats);
      if (!stream.wants.empty()) Request(id, stream.home, false, now);
    }
  }

  absl::StatusOr<StreamContract> Admit(const StreamRequest& request,
                                       absl::Time) override {
    if (request.layout->chunk_count() > 1) {
      return absl::FailedPreconditionError(absl::StrCat(
          "the ", options_.name,
          " policy plays a clip from one disk, and this "
          "one is spread over several; put it again with --layout one-disk"));
    }
    const int seats = budget_.SeatsFor(request.bytes_per_second);
    const auto found = streams_.find(request.id);
    const std::optional<DiskId> disk =
        ChooseDisk(*request.layout, seats,
                   found == streams_.end() ? nullptr : &found->second);
    if (!disk.has_value()) {
      return absl::ResourceExhaustedError(absl::StrCat(
          "the disks that hold this clip are full (", plan_.most_streams,
          " slots each): this stream needs ", seats, "; try again later"));
    }
    RETURN_IF_ERROR(budget_.Admit(request));

    Stream& stream =
        streams_
            .try_emplace(
                request.id,
                Stream{.wants = WantQueue(&index_, options_.whole_blocks)})
            .first->second;
    stream.layout = request.layout;
    if (stream.home.seats > 0 && stream.home.disk == *disk) {
      Resize(request.id, stream.home, seats);
    } else {
      // The old disk keeps its turns until the new one's have begun. Where the
      // clips meet, a turn on either may read from the other.
      Leave(request.id, stream.leaving);
      stream.leaving = std::exchange(stream.home, Reserve(*disk, seats));
    }
    return contract_;
  }

  void Release(StreamId id, absl::Time) override {
    const auto found = streams_.find(id);
    if (found == streams_.end()) return;
    Leave(id, found->second.home);
    Leave(id, found->second.leaving);
    streams_.erase(found);
    budget_.Release(id);
  }

  Headroom HeadroomFor(double bytes_per_second) const override {
    Headroom room = budget_.HeadroomFor(bytes_per_second);
    int64_t fitting = 0;
    for (uint32_t id = 0; id < disks_.size(); ++id) {
      if (!budget_.Works(DiskId(id))) continue;
      fitting += (plan_.most_streams - disks_[id].seats) /
                 budget_.SeatsFor(bytes_per_second);
    }
    room.streams = std::min(room.streams, fitting);
    return room;
  }

  // Those whose disk is lost, and for whom no other copy's has room.
  std::vector<StreamId> StreamsToEnd() const override {
    std::vector<StreamId> excess;
    for (const auto& [id, stream] : streams_) {
      if (!budget_.Works(stream.home.disk)) excess.push_back(id);
    }
    absl::c_reverse(excess);
    return excess;
  }

  void Add(const Want& want, absl::Time now) override {
    Stream& stream = streams_.at(want.stream);
    const bool opens = stream.wants.Add(want);
    if (opens) stream.opening_turns = 0;
    // Repair moves copies.
    if (want.layout->seed == stream.layout->seed) stream.layout = want.layout;
    if (stream.leaving.seats > 0 && !CopyOn(want, stream.home.disk)) {
      Request(want.stream, stream.leaving, opens, now);
      return;
    }
    if (opens) Leave(want.stream, stream.leaving);
    Request(want.stream, stream.home, opens, now);
  }

  void Cancel(ReadId read, absl::Time) override {
    const auto found = index_.find(read);
    if (found != index_.end()) streams_.at(found->second).wants.Cancel(read);
  }
  void Done(const Grant&, absl::Time) override {}

  void Advance(absl::Time now, std::vector<Grant>& grants) override {
    if (now < next_wakeup_) return;
    grants_ = &grants;
    next_wakeup_ = absl::InfiniteFuture();
    for (uint32_t id = 0; id < disks_.size(); ++id) {
      DiskCycle& cycle = *disks_[id].cycle;
      serving_ = DiskId(id);
      if (cycle.NextWakeup() <= now) cycle.Advance(now, *this);
      next_wakeup_ = std::min(next_wakeup_, cycle.NextWakeup());
    }
    for (StreamId id : moved_on_) Leave(id, streams_.at(id).leaving);
    moved_on_.clear();
  }

  absl::Time NextWakeup() const override { return next_wakeup_; }

  TableView View(int slots) const override {
    TableView view{.slot = plan_.slot};
    for (uint32_t id = 0; id < disks_.size(); ++id) {
      disks_[id].cycle->AddToView(DiskId(id), slots, view);
    }
    return view;
  }

 private:
  // A stream's share of one disk.
  struct Place {
    DiskId disk;
    int seats = 0;
    // The first so many are in the disk's cycle. The others wait for wants.
    int requested = 0;
    // Counted only while the stream is still leaving another disk.
    int turns = 0;
  };
  struct Stream {
    WantQueue wants;
    std::shared_ptr<const Layout> layout;
    Place home;
    Place leaving;
    // Since it started or jumped.
    int opening_turns = 0;
  };
  struct Disk {
    std::unique_ptr<DiskCycle> cycle;
    int seats = 0;
  };

  // How long before its lead a turn can be given.
  absl::Duration LongestPass() const {
    if (!plan_.rounds.empty()) return plan_.period;
    return plan_.epochs.empty() ? absl::ZeroDuration() : plan_.epochs[0].length;
  }

  std::unique_ptr<DiskCycle> MakeCycle() const {
    if (scheme_ == Scheme::kAdaptive) {
      return MakeAdaptiveCycle(plan_, tuning_, options_.disk_model);
    }
    if (scheme_ == Scheme::kSweep || scheme_ == Scheme::kGss) {
      return MakeSweepCycle(plan_, tuning_, options_.disk_model);
    }
    return MakeStretchCycle(plan_, tuning_, scheme_ == Scheme::kBubbleUp);
  }

  // The stream's own disk if that will do, or else the one with the most room.
  std::optional<DiskId> ChooseDisk(const Layout& layout, int seats,
                                   const Stream* stream) const {
    std::optional<DiskId> best;
    int most_room = seats - 1;
    for (DiskId disk : layout.DisksOf(0)) {
      if (!budget_.Works(disk)) continue;
      const int room = plan_.most_streams - disks_[disk.value()].seats;
      if (stream != nullptr && stream->home.disk == disk &&
          room + stream->home.seats >= seats) {
        return disk;
      }
      if (room > most_room) {
        best = disk;
        most_room = room;
      }
    }
    return best;
  }

  Place Reserve(DiskId disk, int seats) {
    disks_[disk.value()].seats += seats;
    return {.disk = disk, .seats = seats};
  }

  void Resize(StreamId id, Place& place, int seats) {
    if (seats == place.seats) return;
    Disk& disk = disks_[place.disk.value()];
    while (place.requested > seats) disk.cycle->Remove({id, --place.requested});
    disk.seats += seats - std::exchange(place.seats, seats);
  }
  void Leave(StreamId id, Place& place) { Resize(id, place, 0); }

  void Request(StreamId id, Place& place, bool opens, absl::Time now) {
    if (!opens && place.requested == place.seats) return;
    DiskCycle& cycle = *disks_[place.disk.value()].cycle;
    const bool urgent =
        opens && streams_.at(id).wants.front().urgency == Urgency::kUrgent;
    for (int index = opens ? 0 : place.requested; index < place.seats;
         ++index) {
      cycle.Request({id, index}, urgent, now);
    }
    place.requested = place.seats;
    next_wakeup_ = std::min(next_wakeup_, cycle.NextWakeup());
  }

  // A clip's segments go round-robin over the partitions.
  int64_t PartitionOf(const WantQueue& wants) const {
    // Later reads begin at a segment's edge, give or take a rounding.
    const int64_t inside =
        wants.next_offset() + (wants.fresh() ? 0 : plan_.segment_bytes / 2);
    return (wants.front().layout->seed % partitions_ +
            inside / plan_.segment_bytes) %
           partitions_;
  }

  double ArmPosition(Seat seat) const override {
    const WantQueue& wants = streams_.at(seat.stream).wants;
    if (wants.empty()) return 0;
    return (PartitionOf(wants) + wants.front().layout->ArmPosition(0, 0)) /
           partitions_;
  }

  void Read(Seat seat, const Turn& offered, const Visit& visit) override {
    Stream& stream = streams_.at(seat.stream);
    WantQueue& wants = stream.wants;
    const bool at_home = serving_ == stream.home.disk;
    if (at_home && stream.leaving.seats > 0 &&
        ++stream.home.turns >= stream.home.seats) {
      moved_on_.push_back(seat.stream);
    }
    if (wants.empty()) return;

    Turn turn = offered;
    if (partitions_ > 1 && wants.fresh()) {
      // It waits for the arm, and from then on keeps in step with it.
      if (PartitionOf(wants) != visit.period % partitions_) return;
      turn.max_bytes -= wants.next_offset() % plan_.segment_bytes;
    } else if (options_.whole_blocks && partitions_ == 1 &&
               disks_[serving_.value()].seats < plan_.most_streams) {
      // A jump lands inside a block and real clips vary in rate, so a segment
      // may need one block more. A vacant slot makes up the time.
      turn.max_bytes += options_.block_bytes;
    }
    const int seats = at_home ? stream.home.seats : stream.leaving.seats;
    if (wants.waiting() && ++stream.opening_turns < seats) {
      turn.accumulates = true;
    }

    // Twice only where one clip ends and the next begins.
    const size_t granted = grants_->size();
    while (turn.max_bytes > 0) {
      const int64_t bytes = wants.Needed(turn);
      if (bytes == 0) break;
      GrantBytes(seat, wants, bytes, visit);
      turn.max_bytes -= bytes;
      if (wants.empty() || wants.next_offset() == grants_->back().offset +
                                                      grants_->back().length) {
        break;
      }
    }
    if (grants_->size() > granted) {
      grants_->back().start_play = wants.StartPlay(turn);
    }
  }

  void GrantBytes(Seat seat, WantQueue& wants, int64_t bytes,
                  const Visit& visit) {
    const double position = ArmPosition(seat);
    const Copy* here = CopyOn(wants.front(), serving_);
    const Copy copy = here != nullptr && budget_.Works(serving_)
                          ? *here
                          : budget_.FirstWorking(wants.front().copies);
    for (int zone = 0; zone < zones_; ++zone) {
      const int64_t piece = bytes * (zone + 1) / zones_ - bytes * zone / zones_;
      if (piece == 0) continue;
      Grant& grant = grants_->emplace_back(wants.Take(piece));
      grant.copy = copy;
      grant.deadline = visit.deadline + visit.zone_step * zone;
      grant.arm_position = (zone + std::fmod(position * zones_, 1.0)) / zones_;
    }
  }

  const Scheme scheme_;
  const PolicyOptions options_;
  const Tuning tuning_;
  const CyclePlan plan_;
  const int zones_;
  const int partitions_;
  const StreamContract contract_;
  SeatBudget budget_;
  std::vector<Disk> disks_;
  WantQueue::Index index_;
  std::map<StreamId, Stream> streams_;
  absl::Time next_wakeup_ = absl::InfiniteFuture();

  // During Advance().
  std::vector<Grant>* grants_ = nullptr;
  DiskId serving_;
  // Streams that have no more use for the disk that they are leaving.
  std::vector<StreamId> moved_on_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Policy>> MakeSingleDiskPolicy(
    Scheme scheme, const PolicyOptions& options, const Tuning& tuning) {
  ASSIGN_OR_RETURN(CyclePlan plan, SizeCycle(scheme, options, tuning));
  return std::make_unique<SingleDiskPolicy>(scheme, options, tuning,
                                            std::move(plan));
}

}  // namespace segue
