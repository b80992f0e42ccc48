// Checks that the policies reproduce the papers' worked examples exactly.
#include <gtest/gtest.h>

#include <map>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "coordinator/scheduling/papers/slot_ring.h"
#include "coordinator/scheduling/papers/wrapped_table.h"
#include "coordinator/scheduling/policy_registry.h"

namespace segue {
namespace {

using Booking = WrappedTable::Booking;

WrappedTable::Route Route(std::initializer_list<int> disks) {
  WrappedTable::Route route;
  for (int disk : disks) route.emplace_back(disk);
  return route;
}

TEST(ReddyFigure2, EachMovieStartsInItsFirstOpenSlot) {
  const std::map<char, WrappedTable::Route> movies = {
      {'B', Route({1, 3, 0, 2})},
      {'C', Route({2, 0, 3, 1})},
      {'E', Route({2, 1, 0, 3})}};
  WrappedTable table(4, 3);
  const auto row = [&](char movie) {
    const Booking booking = table.Book(movies.at(movie), Slot(0)).value();
    std::string cells(12, '-');
    for (int slot = 0; slot < 12; ++slot) {
      for (int disk = 0; disk < 4; ++disk) {
        if (table.At(DiskId(disk), Slot(slot)) == booking)
          cells[slot] = '0' + disk;
      }
    }
    return cells;
  };
  EXPECT_EQ(row('E'), "2--1--0--3--");
  EXPECT_EQ(row('C'), "-2--0--3--1-");
  EXPECT_EQ(row('B'), "-1--3--0--2-");
  EXPECT_EQ(row('E'), "--2--1--0--3");
  // The text's further request starts in slot 3, and wraps round to slot 0.
  EXPECT_EQ(row('E'), "3--2--1--0--");
}

// One frame of ten slots, open only in slot 7. Each request may move by two.
class ReddyMoves : public testing::Test {
 protected:
  ReddyMoves() {
    for (int slot = 0; slot < 10; ++slot) {
      if (slot == 7) continue;
      from_[slot] = table_.Book(Route({0}), Slot(slot)).value();
      table_.SetSlack(from_[slot], 2);
    }
  }

  Slot Urgent(int arrival, int target) {
    return table_.NextSlot(
        table_.BookBy(Route({0}), Slot(arrival), Slot(arrival + target))
            .value());
  }

  WrappedTable table_{1, 10};
  std::map<int, Booking> from_;
};

TEST_F(ReddyMoves, Figure4MovesOneRequestBackward) {
  EXPECT_EQ(Urgent(2, 3), Slot(5));
  EXPECT_EQ(table_.NextSlot(from_[5]), Slot(7));
  EXPECT_EQ(table_.slack(from_[5]), 0);
  EXPECT_EQ(table_.backward_moves(), 1);
}

TEST_F(ReddyMoves, Figure5MovesAChain) {
  EXPECT_EQ(Urgent(0, 3), Slot(3));
  EXPECT_EQ(table_.NextSlot(from_[5]), Slot(7));
  EXPECT_EQ(table_.NextSlot(from_[3]), Slot(5));
  EXPECT_EQ(table_.slack(from_[3]), 0);
  EXPECT_EQ(table_.backward_moves(), 2);
}

TEST_F(ReddyMoves, AnUnreachableTargetIsApproached) {
  table_.SetSlack(from_[3], 0);
  table_.SetSlack(from_[4], 0);
  EXPECT_EQ(Urgent(0, 3), Slot(5));
}

TEST_F(ReddyMoves, Figure6MovesTheNextBlockForward) {
  table_.Remove(from_[6]);
  const Booking urgent = table_.Book(Route({0}), Slot(6)).value();
  ASSERT_TRUE(table_.Step(urgent));
  table_.Remove(from_[3]);
  table_.MoveForward(urgent, 6);
  EXPECT_EQ(table_.NextSlot(urgent), Slot(10 + 3));
  EXPECT_EQ(table_.slack(urgent), 3);
}

Substream R(int number) { return {StreamId(number)}; }

// Advances by one slot, and returns the row of the paper's table for it.
std::string Row(SlotRing& ring) {
  const std::optional<Substream> served = ring.Step();
  std::vector<std::string> cells;
  for (const std::optional<Substream>& substream : ring.slots()) {
    cells.push_back(!substream ? "-"
                               : absl::StrCat(substream == served ? "*R" : "R",
                                              substream->stream.value()));
  }
  return absl::StrJoin(cells, " ");
}

void ExpectTable2(SlotRing& ring) {
  ring.Request(R(1), false);
  EXPECT_EQ(Row(ring), "*R1 - -");
  EXPECT_EQ(Row(ring), "- *R1 -");
  ring.Request(R(2), false);
  EXPECT_EQ(Row(ring), "- R1 *R2");
  EXPECT_EQ(Row(ring), "*R1 - R2");
  ring.Request(R(3), false);
  EXPECT_EQ(Row(ring), "R1 *R3 R2");
}

TEST(BubbleUpTables, TwoToFourFollowOneAnother) {
  SlotRing ring({.slots = 3, .fast_scans = 1});
  ExpectTable2(ring);

  ring.Request(R(3), true);
  EXPECT_EQ(Row(ring), "R2 R1 *R3");
  EXPECT_EQ(Row(ring), "*R2 R1 R3");
  EXPECT_EQ(Row(ring), "R2 *R1 R3");

  ring.Request(R(4), false);
  ring.TradeTo(4);
  EXPECT_EQ(Row(ring), "R2 R1 *R4 R3");
  EXPECT_EQ(Row(ring), "R2 R1 R4 *R3");
  ring.Remove(R(2));
  EXPECT_EQ(Row(ring), "*R1 - R4 R3");

  // The paper's other choice: close the slot, and take fast-scans again.
  ring.TradeTo(3);
  EXPECT_EQ(Row(ring), "R1 *R4 R3");
  ring.Request(R(4), true);
  EXPECT_EQ(Row(ring), "R3 R1 *R4");
}

TEST(BubbleUpTables, WithoutTheLargerSegmentAFastScanWaitsForItsSlot) {
  SlotRing ring({.slots = 3});
  ExpectTable2(ring);
  ring.Request(R(3), true);
  EXPECT_EQ(Row(ring), "R1 R3 *R2");
  EXPECT_EQ(Row(ring), "*R1 R3 R2");
  EXPECT_EQ(Row(ring), "R1 *R3 R2");
}

// Section 3.2 says that R1 "cannot take another delay" at the seventh slot,
// although a new cycle has begun and figure 2 has cleared its counts.
TEST(BubbleUpTables, ANewCycleDoesNotRefillABumpedBuffer) {
  SlotRing ring({.slots = 3, .fast_scans = 1});
  ExpectTable2(ring);
  ring.Request(R(3), true);
  EXPECT_EQ(Row(ring), "R2 R1 *R3");
  ring.Request(R(3), true);
  EXPECT_EQ(Row(ring), "*R2 R1 R3");
}

TEST(BubbleUpSection34, ThePerRequestTestAllowsMoreThanMFastScans) {
  for (bool per_request : {false, true}) {
    SlotRing ring(
        {.slots = 4, .fast_scans = 1, .per_request_bumps = per_request});
    for (int request = 1; request <= 4; ++request)
      ring.Request(R(request), false);
    for (int slot = 0; slot < 4; ++slot) ring.Step();
    ring.Request(R(2), true);
    EXPECT_EQ(Row(ring), "*R2 R1 R3 R4");
    ring.Step();
    ring.Request(R(4), true);
    EXPECT_EQ(Row(ring), per_request ? "R2 R1 *R4 R3" : "R2 R1 *R3 R4");
  }
}

// A policy on a drive that makes the segment 1,200 bytes and the slot a second.
class ToyServer {
 public:
  static constexpr int64_t kSegment = 1200;

  ToyServer(const std::string& policy, int disks, int slots,
            std::map<std::string, std::string> settings = {})
      : rate_(static_cast<double>(kSegment) / slots) {
    settings["streams"] = absl::StrCat(slots);
    settings["rate"] = absl::StrCat(rate_, "B/s");
    policy_ =
        MakePolicy({.name = policy,
                    .disk_model = {.rotation = absl::Seconds(0.5),
                                   .zone_bytes_per_second = {2 * kSegment}},
                    .block_bytes = kSegment,
                    .whole_blocks = false,
                    .settings = settings})
            .value();
    for (int disk = 0; disk < disks; ++disk) {
      policy_->SetDisk({DiskId(disk), NodeId(disk), absl::Seconds(1)}, now_);
    }
  }

  absl::Status Request(int number, const Layout& movie, int64_t offset = 0) {
    const auto layout = std::make_shared<Layout>(movie);
    absl::Status admitted =
        policy_->Admit({StreamId(number), layout, rate_}, now_).status();
    for (int64_t ahead = 0; admitted.ok() && ahead < 3 * kSegment;
         ahead += kSegment) {
      policy_->Add({.id = ReadId(++wants_),
                    .stream = StreamId(number),
                    .urgency = Urgency::kStart,
                    .layout = layout,
                    .offset = offset + ahead,
                    .length = kSegment,
                    .copies = layout->Locate(offset + ahead, kSegment),
                    .play_time = now_ + absl::Seconds(ahead / rate_),
                    .play_length = absl::Seconds(kSegment / rate_)},
                   now_);
    }
    return admitted;
  }

  // The next slot's reads, with disks numbered from 1.
  std::string Slot() {
    std::vector<Grant> grants;
    policy_->Advance(now_, grants);
    now_ += absl::Seconds(1);
    std::map<DiskId, std::string> reads;
    for (const Grant& grant : grants) {
      reads[grant.copy.disk] +=
          absl::StrCat("D", grant.copy.disk.value() + 1, ":R",
                       grant.stream.value(), ":", grant.length);
    }
    return absl::StrJoin(reads, " ", [](std::string* out, const auto& read) {
      *out += read.second;
    });
  }

  const Policy& policy() const { return *policy_; }

 private:
  const double rate_;
  std::unique_ptr<Policy> policy_;
  absl::Time now_ = absl::UnixEpoch();
  uint64_t wants_ = 0;
};

constexpr int64_t kS = ToyServer::kSegment;

TEST(BubbleUpTables, SwapReadsOnlyWhatHasBeenPlayed) {
  const Layout movie{.bytes = 9 * kS,
                     .block_bytes = kS,
                     .chunk_bytes = 9 * kS,
                     .disks = {DiskId(0)}};
  ToyServer server("bubbleup", 1, 3);
  ASSERT_TRUE(server.Request(1, movie).ok());
  EXPECT_EQ(server.Slot(), "D1:R1:1200");
  EXPECT_EQ(server.Slot(), "D1:R1:400");
  ASSERT_TRUE(server.Request(2, movie).ok());
  EXPECT_EQ(server.Slot(), "D1:R2:1200");
  EXPECT_EQ(server.Slot(), "D1:R1:800");
}

// Figure 1.2. X1 is on D3 and D1, so it is the second segment of our layout.
class TwoDbSection33 : public testing::Test {
 protected:
  const Layout x_{.bytes = 12 * kS,
                  .block_bytes = kS,
                  .chunk_bytes = 2 * kS,
                  .overlap_bytes = kS,
                  .disks = {DiskId(2), DiskId(0), DiskId(1)}};
  const Layout y_{.bytes = 12 * kS,
                  .block_bytes = kS,
                  .chunk_bytes = 4 * kS,
                  .overlap_bytes = kS,
                  .disks = {DiskId(0), DiskId(1), DiskId(2)}};
  ToyServer server_{"2db", 3, 4, {{"cushion", "1"}}};
};

TEST_F(TwoDbSection33, TheFirstTwoSlotsHaveTheirOnlyPossibleSchedules) {
  ASSERT_TRUE(server_.Request(1, x_, kS).ok());
  ASSERT_TRUE(server_.Request(2, y_).ok());
  EXPECT_EQ(server_.Slot(), "D1:R2:1200 D3:R1:1200");
  ASSERT_TRUE(server_.Request(3, x_, kS).ok());
  ASSERT_TRUE(server_.Request(4, y_).ok());
  EXPECT_EQ(server_.Slot(), "D1:R4:1200 D2:R1:300 D3:R3:1200");

  // Table 1.2: R2 is due in two slots, and the other three in three.
  std::vector<int> due(4);
  for (const TableView::Row& row : server_.policy().View(4).rows) {
    for (int slot = 0; slot < 4; ++slot) due[slot] += row.reads[slot];
  }
  EXPECT_EQ(due, (std::vector{0, 0, 1, 3}));
}

TEST_F(TwoDbSection33, NineRequestsFillTheServer) {
  for (int request = 1; request <= 9; ++request) {
    EXPECT_TRUE(server_.Request(request, x_, kS).ok());
  }
  EXPECT_TRUE(absl::IsResourceExhausted(server_.Request(10, x_, kS)));
}

TEST_F(TwoDbSection33, ARequestThatIsBumpedGoesFirstInTheNextSlot) {
  for (int request = 1; request <= 2; ++request) {
    ASSERT_TRUE(server_.Request(request, y_).ok());
  }
  EXPECT_EQ(server_.Slot(), "D1:R1:1200");
  EXPECT_EQ(server_.Slot(), "D1:R2:1200");
  EXPECT_EQ(server_.Slot(), "D1:R1:600");
  EXPECT_EQ(server_.Slot(), "D1:R2:600");
}

}  // namespace
}  // namespace segue
