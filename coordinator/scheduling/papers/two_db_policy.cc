// Two-dimensional BubbleUp (2DB), from "Managing Parallel Disks for Continuous
// Media Data", section 3.
#include <algorithm>
#include <set>
#include <tuple>
#include <utility>

#include "absl/container/node_hash_map.h"
#include "common/runtime/status.h"
#include "coordinator/scheduling/papers/policies.h"
#include "coordinator/scheduling/papers/slot_budget.h"
#include "coordinator/scheduling/papers/want_queue.h"

namespace segue {
namespace {

// Matches one slot's requests to disks, at most one on each. A matched request
// stays matched, but may move to another replica to make room for a later one.
class Assignment {
 public:
  struct Request {
    StreamId stream;
    int64_t bytes = 0;
    Copies copies;
    Copy chosen;
  };

  explicit Assignment(int disks) : holder_(disks, kNobody), seen_(disks, -1) {}

  void Offer(Request request) {
    requests_.push_back(std::move(request));
    if (!Place(static_cast<int>(requests_.size()) - 1)) requests_.pop_back();
  }
  const std::vector<Request>& requests() const { return requests_; }

 private:
  static constexpr int kNobody = -1;

  bool Place(int request) {
    for (bool displace : {false, true}) {
      for (const Copy& copy : requests_[request].copies) {
        const uint32_t disk = copy.disk.value();
        // A disk that could not be freed is skipped until a request is placed.
        if (holder_[disk] != kNobody &&
            (!displace ||
             std::exchange(seen_[disk], std::ssize(requests_)) ==
                 std::ssize(requests_) ||
             !Place(holder_[disk]))) {
          continue;
        }
        holder_[disk] = request;
        requests_[request].chosen = copy;
        return true;
      }
    }
    return false;
  }

  std::vector<Request> requests_;
  std::vector<int> holder_;
  std::vector<int64_t> seen_;
};

class TwoDbPolicy final : public Policy {
 public:
  TwoDbPolicy(const PolicyOptions& options, const Tuning& tuning,
              CyclePlan plan)
      : block_bytes_(options.block_bytes),
        whole_blocks_(options.whole_blocks),
        plan_(std::move(plan)),
        budget_(plan_.max_streams, tuning.bytes_per_second, options.survive) {}

  // The layout of movie Y in the paper's figure 1.2. Its overlap duplicates
  // only some bytes, so it is mirrored too.
  LayoutSpec DefaultLayout() const override {
    const int64_t segment = std::max(plan_.segment_bytes, block_bytes_);
    return {.kind = LayoutSpec::Kind::kOverlapping,
            .block_bytes = block_bytes_,
            .chunk_bytes = 4 * segment,
            .overlap_bytes = segment};
  }

  void SetDisk(const DiskState& disk, absl::Time) override {
    budget_.SetDisk(disk);
  }

  absl::StatusOr<StreamContract> Admit(const StreamRequest& request,
                                       absl::Time) override {
    RETURN_IF_ERROR(budget_.Admit(request));
    streams_.try_emplace(request.id,
                         Stream{.wants = WantQueue(&index_, whole_blocks_)});
    return CycleContract(plan_, absl::ZeroDuration());
  }
  void Release(StreamId id, absl::Time) override {
    if (const auto released = streams_.extract(id)) {
      if (released.mapped().rank) queue_.erase(*released.mapped().rank);
    }
    budget_.Release(id);
  }
  Headroom HeadroomFor(double bytes_per_second) const override {
    return budget_.HeadroomFor(bytes_per_second);
  }
  std::vector<StreamId> StreamsToEnd() const override {
    return budget_.StreamsToEnd();
  }

  void Add(const Want& want, absl::Time now) override {
    if (queue_.empty()) SkipTo(now);
    Stream& stream = streams_.at(want.stream);
    const bool opens = stream.wants.Add(want);
    if (opens || !stream.rank.has_value()) Requeue(want.stream, stream);
  }
  void Cancel(ReadId read, absl::Time) override {
    const auto found = index_.find(read);
    if (found == index_.end()) return;
    const StreamId id = found->second;
    Stream& stream = streams_.at(id);
    stream.wants.Cancel(read);
    Requeue(id, stream);
  }
  void Done(const Grant&, absl::Time) override {}

  void Advance(absl::Time now, std::vector<Grant>& grants) override {
    if (now - NextWakeup() > plan_.period) SkipTo(now);
    for (; NextWakeup() <= now; next_slot_ += plan_.slot) RunSlot(grants);
  }
  absl::Time NextWakeup() const override {
    return queue_.empty() ? absl::InfiniteFuture() : next_slot_;
  }

  // Shows each request under its deadline, as the paper's tables 1.2 to 1.4 do.
  TableView View(int slots) const override {
    TableView view{.slot = plan_.slot, .forward_moves = early_reads_};
    for (int disk = 0; disk < budget_.disk_count(); ++disk) {
      view.rows.push_back(
          {DiskId(disk), std::vector<int>(slots), std::vector<bool>(slots)});
    }
    for (const auto& [playing, due, id] : queue_) {
      const int64_t column =
          playing
              ? std::max<int64_t>(
                    0, (due - plan_.play_delay - next_slot_ + plan_.slot / 2) /
                           plan_.slot)
              : 0;
      const DiskId disk = streams_.at(id).wants.front().copies[0].disk;
      if (column >= slots || disk.value() >= view.rows.size()) continue;
      ++view.rows[disk.value()].reads[column];
      if (!playing) view.rows[disk.value()].urgent[column] = true;
    }
    return view;
  }

 private:
  // New requests come first, by arrival, and then the others by deadline.
  using Rank = std::tuple<bool, absl::Time, StreamId>;
  struct Stream {
    WantQueue wants;
    std::optional<Rank> rank;
  };

  // Advances to the first slot that has not begun.
  void SkipTo(absl::Time now) {
    if (next_slot_ == absl::InfinitePast()) next_slot_ = now;
    if (next_slot_ < now)
      next_slot_ += absl::Ceil(now - next_slot_, plan_.slot);
  }

  void Requeue(StreamId id, Stream& stream) {
    if (stream.rank.has_value()) queue_.erase(*stream.rank);
    stream.rank.reset();
    const WantQueue& wants = stream.wants;
    if (wants.empty()) return;
    stream.rank = wants.waiting() ? Rank(false, wants.front().play_time, id)
                                  : Rank(true, wants.underrun_time(), id);
    queue_.insert(*stream.rank);
  }

  // Returns the read that fills the stream's buffer, with the available
  // replicas that hold all of it. A read never continues past the end of its
  // chunk.
  Assignment::Request RequestOf(StreamId id, const FillTarget& target) const {
    const WantQueue& wants = streams_.at(id).wants;
    const Layout& layout = *wants.front().layout;
    const int64_t offset = wants.next_offset();
    Assignment::Request request{.stream = id,
                                .bytes = wants.BytesNeeded(target)};
    if (request.bytes == 0) return request;
    const int64_t chunk_end =
        layout.ChunkStart(offset / layout.stride_bytes()) + layout.chunk_bytes;
    request.bytes = std::min(request.bytes, chunk_end - offset);
    const int64_t rest = wants.front().offset + wants.front().length - offset;
    if (whole_blocks_ && request.bytes <= rest) {
      // The want already lists the available replicas of its block.
      request.bytes = rest;
      request.copies = wants.front().copies;
    } else {
      request.copies = layout.Locate(offset, request.bytes);
    }
    request.copies.erase(
        std::remove_if(
            request.copies.begin(), request.copies.end(),
            [this](Copy copy) { return !budget_.IsAvailable(copy.disk); }),
        request.copies.end());
    if (request.copies.empty()) {
      // An unavailable disk is tried if there is no other.
      request.bytes = std::min(request.bytes, rest);
      request.copies = wants.front().copies;
    }
    return request;
  }

  void RunSlot(std::vector<Grant>& grants) {
    const FillTarget target{
        .play_point = next_slot_ + plan_.play_delay,
        // Enough to miss a few slots without a stall.
        .start_with = std::min(plan_.buffer_time, 4 * plan_.slot),
        .buffer_time = plan_.buffer_time,
        .max_bytes = plan_.segment_bytes};
    Assignment assignment(budget_.disk_count());
    for (const auto& [playing, due, id] : queue_) {
      if (std::ssize(assignment.requests()) == budget_.disk_count() ||
          (playing && due >= target.play_point + target.buffer_time)) {
        break;
      }
      assignment.Offer(RequestOf(id, target));
    }
    for (const Assignment::Request& request : assignment.requests()) {
      Stream& stream = streams_.at(request.stream);
      if (!stream.wants.waiting() &&
          stream.wants.underrun_time() >= target.play_point + plan_.slot) {
        ++early_reads_;
      }
      Grant& grant = grants.emplace_back(stream.wants.TakeGrant(request.bytes));
      grant.copy = request.chosen;
      grant.deadline = next_slot_ + plan_.slot;
      grant.start_play = stream.wants.StartPlay(target);
      Requeue(request.stream, stream);
    }
  }

  const int64_t block_bytes_;
  const bool whole_blocks_;
  const CyclePlan plan_;
  SlotBudget budget_;
  WantQueue::Index index_;
  absl::node_hash_map<StreamId, Stream> streams_;
  // The streams that have wants, highest priority first.
  std::set<Rank> queue_;
  absl::Time next_slot_ = absl::InfinitePast();
  int64_t early_reads_ = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Policy>> MakeTwoDbPolicy(
    const PolicyOptions& options, const Tuning& tuning) {
  ASSIGN_OR_RETURN(CyclePlan plan, SizeCycle(Scheme::kTwoDb, options, tuning));
  return std::make_unique<TwoDbPolicy>(options, tuning, std::move(plan));
}

}  // namespace segue
