#include "coordinator/scheduling/schedule_table.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <random>

namespace segue {
namespace {

using Booking = ScheduleTable::Booking;
using Disks = ScheduleTable::Disks;

struct Constraints {
  Disks disks;
  Slot last;
  double blocks = 1;
};

ScheduleTable MakeTable(const std::vector<double>& reads_per_slot,
                        double seek_share = 0) {
  ScheduleTable table;
  for (uint32_t disk = 0; disk < reads_per_slot.size(); ++disk) {
    table.SetReadsPerSlot(DiskId(disk), reads_per_slot[disk], seek_share);
  }
  return table;
}

Disks RandomDisks(std::mt19937& random, uint32_t count) {
  Disks disks = {DiskId(random() % count)};
  const DiskId second(random() % count);
  if (second != disks[0]) disks.push_back(second);
  return disks;
}

// Tries every assignment of reads that take one slot each, and shares no code
// with the table's search.
bool Fits(const std::vector<Constraints>& needs, size_t next,
          const ScheduleTable& shape,
          std::map<std::pair<DiskId, Slot>, int>& used) {
  if (next == needs.size()) return true;
  for (DiskId disk : needs[next].disks) {
    for (Slot slot = needs[next].last; slot >= shape.first_slot(); --slot) {
      int& count = used[{disk, slot}];
      if (count == 1) continue;
      ++count;
      const bool fits = Fits(needs, next + 1, shape, used);
      --count;
      if (fits) return true;
    }
  }
  return false;
}

bool Fits(const std::map<Booking, Constraints>& booked,
          const Constraints& extra, const ScheduleTable& shape) {
  std::vector<Constraints> needs = {extra};
  for (const auto& [booking, need] : booked) needs.push_back(need);
  std::sort(needs.begin(), needs.end(),
            [](const Constraints& a, const Constraints& b) {
              return a.last < b.last;
            });
  std::map<std::pair<DiskId, Slot>, int> used;
  return Fits(needs, 0, shape, used);
}

void ExpectSound(const ScheduleTable& table,
                 const std::map<Booking, Constraints>& booked) {
  std::map<DiskId, std::map<Slot, double>> slots_due;
  for (const auto& [booking, need] : booked) {
    const ScheduleTable::Cell cell = table.CellOf(booking);
    ASSERT_EQ(std::count(need.disks.begin(), need.disks.end(), cell.disk), 1);
    ASSERT_GE(cell.slot, table.first_slot());
    ASSERT_LE(cell.slot, need.last) << "a move made a read late";
    slots_due[cell.disk][cell.slot] +=
        table.SlotsFor(cell.disk, 1, need.blocks);
    const std::vector<Booking> listed = table.AllIn(cell);
    ASSERT_EQ(std::count(listed.begin(), listed.end(), booking), 1);
  }
  // A disk that reads in the order of the cells ends each read within its cell.
  for (const auto& [disk, row] : slots_due) {
    double total = 0;
    for (const auto& [slot, slots] : row) {
      total += slots;
      ASSERT_LE(total, (slot - table.first_slot() + 1) * 1.01)
          << "a disk is overbooked";
    }
  }
}

TEST(ScheduleTable, BooksATimedReadAsLateAsItCan) {
  ScheduleTable table = MakeTable({1});
  EXPECT_EQ(table.BookBy(0, {DiskId(0)}, Slot(5))->slot, Slot(5));
  EXPECT_EQ(table.BookBy(1, {DiskId(0)}, Slot(5))->slot, Slot(4));
}

TEST(ScheduleTable, MovesAReadBackwardForAnUrgentOne) {
  ScheduleTable table = MakeTable({1});
  table.BookBy(0, {DiskId(0)}, Slot(1));
  table.BookBy(1, {DiskId(0)}, Slot(1));
  table.Remove(0);
  EXPECT_EQ(table.BookEarliest(2, {DiskId(0)})->slot, Slot(0));
  EXPECT_EQ(table.CellOf(1).slot, Slot(1));
  EXPECT_EQ(table.moves().backward, 1);
}

TEST(ScheduleTable, ChainsReplicaMovesAcrossDisks) {
  ScheduleTable table = MakeTable({1, 1, 1});
  table.BookBy(0, {DiskId(0), DiskId(1)}, Slot(0));
  table.BookBy(1, {DiskId(1), DiskId(2)}, Slot(0));
  EXPECT_EQ(table.BookEarliest(2, {DiskId(0)})->slot, Slot(0));
  EXPECT_EQ(table.CellOf(0).disk, DiskId(1));
  EXPECT_EQ(table.CellOf(1).disk, DiskId(2));
}

TEST(ScheduleTable, AStartTakesAFreeCellAndMovesNobody) {
  ScheduleTable table = MakeTable({1, 1});
  table.BookBy(0, {DiskId(0), DiskId(1)}, Slot(0));
  EXPECT_EQ(table.BookFirstFree(1, {DiskId(0)})->slot, Slot(1));
  EXPECT_EQ(table.CellOf(0).disk, DiskId(0));
}

TEST(ScheduleTable, BooksADiskForAsLongAsItsReadsTake) {
  // Reads per slot, a read's blocks, and how many such reads fit in 100 slots.
  for (const auto& [speed, blocks, fitting] : {std::tuple(0.0, 1, 0),
                                               {0.25, 1, 25},
                                               {2.5, 1, 250},
                                               {2.5, 16, 100},
                                               {1.0, 6, 66}}) {
    ScheduleTable table = MakeTable({speed}, /*seek_share=*/0.9);
    Booking next = 0;
    while (table.BookBy(next, {DiskId(0)}, Slot(99), blocks)) ++next;
    EXPECT_EQ(next, fitting) << speed << " " << blocks;
  }
}

TEST(ScheduleTable, NeverOverbooksADiskWithReadsOfMixedLengths) {
  int64_t moves = 0;
  for (int seed = 0; seed < 100; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    ScheduleTable table = MakeTable({2.6, 2.6, 0.7, 9}, /*seek_share=*/0.9);
    std::map<Booking, Constraints> booked;
    for (Booking booking = 0; booking < 120; ++booking) {
      Constraints need{RandomDisks(random, 4), Slot(random() % 8),
                       static_cast<double>(1 + random() % 160) / 10};
      if (!booked.empty() && random() % 5 == 0) {
        const auto gone = std::next(booked.begin(), random() % booked.size());
        table.Remove(gone->first);
        booked.erase(gone);
      } else if (random() % 4 == 0) {
        need.last = table.BookEarliest(booking, need.disks, need.blocks)->slot;
        booked[booking] = need;
      } else if (table.BookBy(booking, need.disks, need.last, need.blocks)) {
        booked[booking] = need;
      }
      ExpectSound(table, booked);
    }
    moves += table.moves().replica + table.moves().backward;
  }
  EXPECT_GT(moves, 100);
}

TEST(ScheduleTable, AgreesWithExhaustiveSearchOnSmallTables) {
  int urgent_waits = 0;
  int refusals = 0;
  for (int seed = 0; seed < 400; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    ScheduleTable table = MakeTable({1, 1, 1});
    std::map<Booking, Constraints> booked;
    for (Booking booking = 0; booking < 16; ++booking) {
      const Disks disks = RandomDisks(random, 3);
      if (booked.size() >= 8 || (!booked.empty() && random() % 5 == 0)) {
        const auto gone = std::next(booked.begin(), random() % booked.size());
        table.Remove(gone->first);
        booked.erase(gone);
      } else if (random() % 3 == 0) {
        Constraints need{disks, Slot(0)};
        while (!Fits(booked, need, table)) ++need.last;
        ASSERT_EQ(table.BookEarliest(booking, disks)->slot, need.last);
        booked[booking] = need;
        urgent_waits += need.last > Slot(0) ? 1 : 0;
      } else {
        const Constraints need{disks, Slot(random() % 3)};
        const bool fits = Fits(booked, need, table);
        ASSERT_EQ(table.BookBy(booking, disks, need.last).has_value(), fits);
        fits ? void(booked[booking] = need) : void(++refusals);
      }
      ExpectSound(table, booked);
    }
  }
  // This fails if the tables were too empty to prove anything.
  EXPECT_GT(urgent_waits, 100);
  EXPECT_GT(refusals, 100);
}

TEST(ScheduleTable, StaysSoundWhileItRollsUnderOverload) {
  for (int seed = 0; seed < 5; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    ScheduleTable table = MakeTable({1, 1, 1, 2, 1, 1});
    std::map<Booking, Constraints> booked;
    Booking next = 0;
    for (int step = 0; step < 2 * ScheduleTable::kSlots; ++step) {
      for (int read = 0; read < 7; ++read, ++next) {
        Constraints need{RandomDisks(random, 6),
                         table.first_slot() + random() % 12};
        const bool urgent = random() % 8 == 0;
        const auto cell = urgent ? table.BookEarliest(next, need.disks)
                                 : table.BookBy(next, need.disks, need.last);
        if (urgent && cell.has_value()) need.last = cell->slot;
        if (cell.has_value()) booked[next] = need;
      }
      ExpectSound(table, booked);
      for (uint32_t disk = 0; disk < 6; ++disk) {
        for (Booking due : table.AllIn({DiskId(disk), table.first_slot()})) {
          table.Remove(due);
          booked.erase(due);
        }
      }
      table.Roll();
    }
    EXPECT_GT(table.moves().replica, 0);
  }
}

}  // namespace
}  // namespace segue
