// Runs a single-disk scheme on each of the cluster's disks independently. A
// stream is served by one of the disks that hold the whole of its clip.
#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "absl/algorithm/container.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "coordinator/scheduling/papers/disk_cycle.h"
#include "coordinator/scheduling/papers/policies.h"
#include "coordinator/scheduling/papers/slot_budget.h"
#include "coordinator/scheduling/papers/want_queue.h"

namespace segue {
namespace {

const Copy* FindCopy(const Want& want, DiskId disk) {
  const auto found = std::ranges::find(want.copies, disk, &Copy::disk);
  return found == want.copies.end() ? nullptr : &*found;
}

class SingleDiskPolicy final : public Policy, SegmentReader {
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
        contract_(CycleContract(plan_, LongestSweep())),
        budget_(plan_.max_streams, tuning.bytes_per_second, options_.survive) {}

  LayoutSpec DefaultLayout() const override {
    // A stored segment must hold the longest read.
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
      if (budget_.IsAvailable(stream.current.disk)) continue;
      const std::optional<DiskId> disk =
          ChooseDisk(*stream.layout, stream.current.slots, &stream);
      if (!disk.has_value()) continue;
      const int slots = stream.current.slots;
      ReleaseSlots(id, stream.current);
      ReleaseSlots(id, stream.previous);
      stream.current = Reserve(*disk, slots);
      if (!stream.wants.empty()) Request(id, stream.current, false, now);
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
    const int slots = budget_.SlotsFor(request.bytes_per_second);
    const auto found = streams_.find(request.id);
    const std::optional<DiskId> disk =
        ChooseDisk(*request.layout, slots,
                   found == streams_.end() ? nullptr : &found->second);
    if (!disk.has_value()) {
      return absl::ResourceExhaustedError(absl::StrCat(
          "the disks that hold this clip are full (", plan_.max_streams,
          " slots each): this stream needs ", slots, "; try again later"));
    }
    RETURN_IF_ERROR(budget_.Admit(request));

    Stream& stream =
        streams_
            .try_emplace(
                request.id,
                Stream{.wants = WantQueue(&index_, options_.whole_blocks)})
            .first->second;
    stream.layout = request.layout;
    if (stream.current.slots > 0 && stream.current.disk == *disk) {
      Resize(request.id, stream.current, slots);
    } else {
      // The stream keeps its slots on the old disk until the new disk has
      // served it. Where the clips meet, a slot on either disk may read from
      // the other.
      ReleaseSlots(request.id, stream.previous);
      stream.previous = std::exchange(stream.current, Reserve(*disk, slots));
    }
    return contract_;
  }

  void Release(StreamId id, absl::Time) override {
    const auto found = streams_.find(id);
    if (found == streams_.end()) return;
    ReleaseSlots(id, found->second.current);
    ReleaseSlots(id, found->second.previous);
    streams_.erase(found);
    budget_.Release(id);
  }

  Headroom HeadroomFor(double bytes_per_second) const override {
    Headroom room = budget_.HeadroomFor(bytes_per_second);
    int64_t fitting = 0;
    for (uint32_t id = 0; id < disks_.size(); ++id) {
      if (!budget_.IsAvailable(DiskId(id))) continue;
      fitting += (plan_.max_streams - disks_[id].slots) /
                 budget_.SlotsFor(bytes_per_second);
    }
    room.streams = std::min(room.streams, fitting);
    return room;
  }

  // Returns the streams whose disk is lost and that fit on no other replica.
  std::vector<StreamId> StreamsToEnd() const override {
    std::vector<StreamId> excess;
    for (const auto& [id, stream] : streams_) {
      if (!budget_.IsAvailable(stream.current.disk)) excess.push_back(id);
    }
    absl::c_reverse(excess);
    return excess;
  }

  void Add(const Want& want, absl::Time now) override {
    Stream& stream = streams_.at(want.stream);
    const bool opens = stream.wants.Add(want);
    if (opens) stream.opening_reads = 0;
    // Keep the newest layout of the same clip, because repair moves replicas.
    if (want.layout->seed == stream.layout->seed) stream.layout = want.layout;
    if (stream.previous.slots > 0 && !FindCopy(want, stream.current.disk)) {
      Request(want.stream, stream.previous, opens, now);
      return;
    }
    if (opens) ReleaseSlots(want.stream, stream.previous);
    Request(want.stream, stream.current, opens, now);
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
    for (StreamId id : migrated_) ReleaseSlots(id, streams_.at(id).previous);
    migrated_.clear();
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
  // The slots that a stream has reserved on one disk.
  struct DiskSlots {
    DiskId disk;
    int slots = 0;
    // How many of them are in the disk's cycle. The rest join at the next want.
    int requested = 0;
    // Slots served here while the stream still has slots on its previous disk.
    int served = 0;
  };
  struct Stream {
    WantQueue wants;
    std::shared_ptr<const Layout> layout;
    DiskSlots current;
    DiskSlots previous;
    // The reads that it has been offered since it started or jumped.
    int opening_reads = 0;
  };
  struct Disk {
    std::unique_ptr<DiskCycle> cycle;
    int slots = 0;
  };

  // Returns the longest round or epoch. Its reads are granted as it begins.
  absl::Duration LongestSweep() const {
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

  // Returns the stream's current disk if it fits there, or else the emptiest.
  std::optional<DiskId> ChooseDisk(const Layout& layout, int slots,
                                   const Stream* stream) const {
    std::optional<DiskId> best;
    int most_room = slots - 1;
    for (DiskId disk : layout.DisksOf(0)) {
      if (!budget_.IsAvailable(disk)) continue;
      const int room = plan_.max_streams - disks_[disk.value()].slots;
      if (stream != nullptr && stream->current.disk == disk &&
          room + stream->current.slots >= slots) {
        return disk;
      }
      if (room > most_room) {
        best = disk;
        most_room = room;
      }
    }
    return best;
  }

  DiskSlots Reserve(DiskId disk, int slots) {
    disks_[disk.value()].slots += slots;
    return {.disk = disk, .slots = slots};
  }

  void Resize(StreamId id, DiskSlots& held, int slots) {
    if (slots == held.slots) return;
    Disk& disk = disks_[held.disk.value()];
    while (held.requested > slots) disk.cycle->Remove({id, --held.requested});
    disk.slots += slots - std::exchange(held.slots, slots);
  }
  void ReleaseSlots(StreamId id, DiskSlots& held) { Resize(id, held, 0); }

  void Request(StreamId id, DiskSlots& held, bool opens, absl::Time now) {
    if (!opens && held.requested == held.slots) return;
    DiskCycle& cycle = *disks_[held.disk.value()].cycle;
    const bool urgent =
        opens && streams_.at(id).wants.front().urgency == Urgency::kUrgent;
    for (int index = opens ? 0 : held.requested; index < held.slots; ++index) {
      cycle.Request({id, index}, urgent, now);
    }
    held.requested = held.slots;
    next_wakeup_ = std::min(next_wakeup_, cycle.NextWakeup());
  }

  // A clip's segments go round-robin over the partitions.
  int64_t PartitionOf(const WantQueue& wants) const {
    // Later reads begin at a segment's edge, apart from rounding errors.
    const int64_t inside =
        wants.next_offset() + (wants.unserved() ? 0 : plan_.segment_bytes / 2);
    return (wants.front().layout->seed % partitions_ +
            inside / plan_.segment_bytes) %
           partitions_;
  }

  double ArmPosition(Substream substream) const override {
    const WantQueue& wants = streams_.at(substream.stream).wants;
    if (wants.empty()) return 0;
    return (PartitionOf(wants) + wants.front().layout->ArmPosition(0, 0)) /
           partitions_;
  }

  void Read(Substream substream, const FillTarget& offered,
            const Timing& timing) override {
    Stream& stream = streams_.at(substream.stream);
    WantQueue& wants = stream.wants;
    const bool on_current = serving_ == stream.current.disk;
    if (on_current && stream.previous.slots > 0 &&
        ++stream.current.served >= stream.current.slots) {
      migrated_.push_back(substream.stream);
    }
    if (wants.empty()) return;

    FillTarget target = offered;
    if (partitions_ > 1 && wants.unserved()) {
      // A new stream waits for its partition's period, and then stays in step.
      if (PartitionOf(wants) != timing.period % partitions_) return;
      target.max_bytes -= wants.next_offset() % plan_.segment_bytes;
    } else if (options_.whole_blocks && partitions_ == 1 &&
               disks_[serving_.value()].slots < plan_.max_streams) {
      // A jump lands inside a block and real clips vary in rate, so a segment
      // may need one block more. A vacant slot makes up the time.
      target.max_bytes += options_.block_bytes;
    }
    const int slots = on_current ? stream.current.slots : stream.previous.slots;
    if (wants.waiting() && ++stream.opening_reads < slots) {
      target.accumulates = true;
    }

    // This repeats only where one clip ends and the next begins.
    const size_t granted = grants_->size();
    while (target.max_bytes > 0) {
      const int64_t bytes = wants.BytesNeeded(target);
      if (bytes == 0) break;
      GrantBytes(substream, wants, bytes, timing);
      target.max_bytes -= bytes;
      if (wants.empty() || wants.next_offset() == grants_->back().offset +
                                                      grants_->back().length) {
        break;
      }
    }
    if (grants_->size() > granted) {
      grants_->back().start_play = wants.StartPlay(target);
    }
  }

  void GrantBytes(Substream substream, WantQueue& wants, int64_t bytes,
                  const Timing& timing) {
    const double position = ArmPosition(substream);
    const Copy* here = FindCopy(wants.front(), serving_);
    const Copy copy = here != nullptr && budget_.IsAvailable(serving_)
                          ? *here
                          : budget_.FirstAvailable(wants.front().copies);
    for (int zone = 0; zone < zones_; ++zone) {
      const int64_t zone_bytes =
          bytes * (zone + 1) / zones_ - bytes * zone / zones_;
      if (zone_bytes == 0) continue;
      Grant& grant = grants_->emplace_back(wants.TakeGrant(zone_bytes));
      grant.copy = copy;
      grant.deadline = timing.deadline + timing.zone_step * zone;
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
  SlotBudget budget_;
  std::vector<Disk> disks_;
  WantQueue::Index index_;
  std::map<StreamId, Stream> streams_;
  absl::Time next_wakeup_ = absl::InfiniteFuture();

  // These are valid only during Advance().
  std::vector<Grant>* grants_ = nullptr;
  DiskId serving_;
  // Streams that no longer need their slots on their previous disk.
  std::vector<StreamId> migrated_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Policy>> MakeSingleDiskPolicy(
    Scheme scheme, const PolicyOptions& options, const Tuning& tuning) {
  ASSIGN_OR_RETURN(CyclePlan plan, SizeCycle(scheme, options, tuning));
  return std::make_unique<SingleDiskPolicy>(scheme, options, tuning,
                                            std::move(plan));
}

}  // namespace segue
