// A move's order of steps. The cluster tests move between the real stores.
#include "coordinator/ha/catalog_move.h"

#include <gtest/gtest.h>

#include <map>

#include "common/runtime/status.h"

namespace segue {
namespace {

// Fails from a chosen write on, as if the command had been killed there.
class FailingStore final : public RecordStore {
 public:
  explicit FailingStore(int& writes_left) : writes_left_(writes_left) {}

  absl::Status Write(const Changes& changes) override {
    RETURN_IF_ERROR(Spend());
    for (const auto& [key, value] : changes) {
      records.erase(key);
      if (value.has_value() && key != forgets) records[key] = *value;
    }
    return absl::OkStatus();
  }
  absl::StatusOr<std::string> Get(absl::string_view key) const override {
    return records.at(std::string(key));
  }
  absl::Status ScanFrom(absl::string_view, absl::string_view,
                        const Visitor& visit) const override {
    for (const auto& [key, value] : records) RETURN_IF_ERROR(visit(key, value));
    return absl::OkStatus();
  }
  absl::Status Retire(const std::string& reason) override {
    RETURN_IF_ERROR(Spend());
    retirement_ = reason;
    return absl::OkStatus();
  }
  const std::string& retirement() const override { return retirement_; }

  bool usable() const { return retirement_.empty() && !records.empty(); }

  std::map<std::string, std::string> records;
  std::string forgets;

 private:
  absl::Status Spend() {
    return writes_left_-- > 0 ? absl::OkStatus() : absl::AbortedError("killed");
  }

  int& writes_left_;
  std::string retirement_;
};

class MoveTest : public testing::Test {
 protected:
  MoveTest() {
    for (int i = 0; i < 250; ++i) catalog_["story/" + KeyPart(i)] = "story";
    here_.records = catalog_;
  }

  static absl::Status Move(FailingStore& from, FailingStore& to,
                           bool overwrite = false) {
    const auto place = [](FailingStore& store) {
      return PlacedStore{store, KeyPart(reinterpret_cast<uintptr_t>(&store))};
    };
    return MoveCatalog(place(from), place(to), overwrite).status();
  }

  int writes_left_ = 1000;
  std::map<std::string, std::string> catalog_;
  FailingStore here_{writes_left_};
  FailingStore there_{writes_left_};
};

TEST_F(MoveTest, KilledAnywhereItLeavesAtMostOneUsableAndCanBeFinished) {
  bool finished = false;
  for (int writes = 0; !finished; ++writes) {
    FailingStore from(writes_left_);
    FailingStore to(writes_left_);
    from.records = catalog_;
    writes_left_ = writes;
    finished = Move(from, to).ok();
    EXPECT_FALSE(from.usable() && to.usable()) << writes;
    EXPECT_TRUE(!to.usable() || to.records == catalog_) << writes;
    writes_left_ = 1000;
    EXPECT_EQ(Move(from, to), absl::OkStatus()) << writes;
    EXPECT_TRUE(to.usable() && !from.usable()) << writes;
    EXPECT_EQ(to.records, catalog_);
    EXPECT_EQ(from.records, catalog_);
  }
}

TEST_F(MoveTest, ACopyThatDiffersLeavesTheSourceInUse) {
  there_.forgets = catalog_.rbegin()->first;
  EXPECT_TRUE(absl::IsDataLoss(Move(here_, there_)));
  EXPECT_TRUE(here_.usable());
  EXPECT_FALSE(there_.usable());
}

TEST_F(MoveTest, ACatalogInUseIsNeverOverwritten) {
  there_.records["story/other"] = "story";
  EXPECT_TRUE(absl::IsAlreadyExists(Move(here_, there_, true)));
  EXPECT_TRUE(here_.usable() && there_.usable());
  EXPECT_EQ(there_.records.size(), 1);
}

TEST_F(MoveTest, AnOldCatalogIsNotASourceAndIsErasedOnlyOnRequest) {
  ASSERT_EQ(Move(here_, there_), absl::OkStatus());
  FailingStore third(writes_left_);
  EXPECT_TRUE(absl::IsFailedPrecondition(Move(here_, third)));
  there_.records.erase(there_.records.begin());
  EXPECT_TRUE(absl::IsAlreadyExists(Move(there_, here_)));
  EXPECT_EQ(Move(there_, here_, true), absl::OkStatus());
  EXPECT_EQ(here_.records, there_.records);
}

}  // namespace
}  // namespace segue
