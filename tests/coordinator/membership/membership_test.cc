#include "coordinator/membership/membership.h"

#include <gtest/gtest.h>

#include <cstdint>
#include <memory>
#include <string>

#include "absl/strings/str_cat.h"
#include "common/kv/memory_store.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

using Node = v1::HeartbeatRequest;

// A blank storage node with one disk.
Node Storage(const std::string& name, uint64_t serial) {
  Node node;
  node.set_name(name);
  node.set_role(Node::ROLE_STORAGE);
  node.set_address(absl::StrCat("host-", serial, ":7001"));
  node.add_disks()->set_serial(serial);
  return node;
}

Node Network(const std::string& name, const std::string& address) {
  Node node;
  node.set_name(name);
  node.set_role(Node::ROLE_NETWORK);
  node.set_address(address);
  return node;
}

class MembershipTest : public testing::Test {
 protected:
  MembershipTest() { LoseCatalog(); }

  void LoseCatalog() {
    members_ = nullptr;
    store_ = std::make_unique<MemoryStore>();
    Restart();
  }
  void Restart() {
    members_ = Membership::Load(*store_, 1 << 18, absl::Milliseconds(64), now_)
                   .value();
  }

  // Sends two heartbeats, and keeps the answers as a storage node does.
  absl::Status Report(Node& node) {
    for (int beat = 0; beat < 2; ++beat) {
      ASSIGN_OR_RETURN(const auto response, members_->OnHeartbeat(node, now_));
      if (response.disk_ids().empty()) continue;
      node.set_cluster(response.cluster());
      node.set_provisional(response.provisional());
      node.set_next_disk_id(response.next_disk_id());
      node.mutable_disks(0)->set_id(response.disk_ids(0));
    }
    return absl::OkStatus();
  }
  void Join(Node& node) { ASSERT_EQ(Report(node), absl::OkStatus()); }
  // Makes a cluster of `a_` and `b_` in which a clip has been stored.
  void Establish() {
    Join(a_);
    Join(b_);
    ASSERT_TRUE(members_->Establish().ok());
    Join(a_);
    Join(b_);
  }
  DiskInfo DiskOf(const Node& node) const {
    return InfoOf(members_->Disks(now_), DiskId(node.disks(0).id()));
  }

  absl::Time now_ = absl::UnixEpoch();
  std::unique_ptr<MemoryStore> store_;
  std::unique_ptr<Membership> members_;
  Node a_ = Storage("a", 1);
  Node b_ = Storage("b", 2);
};

TEST_F(MembershipTest, AProvisionalClusterGivesWayEvenAfterARestart) {
  Establish();
  LoseCatalog();
  Node blank = Storage("a", 3);
  Join(blank);
  Restart();
  Join(b_);
  Restart();
  EXPECT_EQ(members_->cluster().id(), b_.cluster());
  EXPECT_FALSE(members_->Establish().ok());
  Join(blank);
  EXPECT_TRUE(members_->DisksOf("a").empty());

  ASSERT_TRUE(members_->MarkRecovered({}, 0).ok());
  Join(blank);
  EXPECT_EQ(blank.cluster(), b_.cluster());
  EXPECT_EQ(blank.disks(0).id(), 2U);
}

TEST_F(MembershipTest, AnEstablishedClusterRefusesAnothersDisks) {
  Establish();
  Node stranger = Storage("c", 3);
  stranger.set_cluster(a_.cluster() + 1);
  stranger.mutable_disks(0)->set_id(0);
  EXPECT_TRUE(absl::IsFailedPrecondition(Report(stranger)));
  EXPECT_EQ(DiskOf(a_).condition, Condition::kUp);
}

TEST_F(MembershipTest, TheIdOfADiskThatMissesARecoveryIsKeptForIt) {
  Establish();
  LoseCatalog();
  Join(a_);
  ASSERT_TRUE(members_->MarkRecovered({}, 0).ok());
  Node blank = Storage("c", 3);
  Join(blank);
  Join(b_);
  EXPECT_EQ(b_.disks(0).id(), 1U);
  EXPECT_EQ(blank.disks(0).id(), 2U);
}

TEST_F(MembershipTest, ADiskWhoseIdNoSurvivorKnewOfStillGetsBackIn) {
  Establish();
  Node late = Storage("c", 3);
  Join(late);
  LoseCatalog();
  Join(a_);
  ASSERT_TRUE(members_->MarkRecovered({}, 0).ok());
  Node blank = Storage("d", 4);
  Join(blank);
  Join(late);
  EXPECT_NE(late.disks(0).id(), blank.disks(0).id());
  EXPECT_EQ(DiskOf(late).condition, Condition::kUp);
  EXPECT_TRUE(DiskOf(late).unaccounted);
}

TEST_F(MembershipTest, ANetworkNodeNeverGetsAStorageNodesName) {
  Node network = Network("a", "host:7100");
  Join(network);
  Establish();
  EXPECT_TRUE(absl::IsAlreadyExists(Report(network)));
  now_ += absl::Hours(1);
  EXPECT_TRUE(absl::IsAlreadyExists(Report(network)));
  EXPECT_EQ(DiskOf(a_).condition, Condition::kDown);
}

TEST_F(MembershipTest, ANetworkNodesNameIsFreeOnceItIsDown) {
  Node first = Network("n", "one:7100");
  Node second = Network("n", "two:7100");
  Join(first);
  EXPECT_TRUE(absl::IsAlreadyExists(Report(second)));
  now_ += absl::Seconds(2);
  Join(second);
}

TEST_F(MembershipTest, AStorageNodeGetsItsNameBackFromANewerOne) {
  Establish();
  now_ += absl::Seconds(2);
  Node twin = Storage("a", 3);
  Join(twin);
  EXPECT_EQ(DiskOf(a_).condition, Condition::kFailed);
  for (const bool restart : {false, true}) {
    if (restart) {
      Restart();
      Join(twin);
    }
    Join(a_);
    EXPECT_TRUE(absl::IsAlreadyExists(Report(twin)));
    EXPECT_EQ(DiskOf(a_).condition, Condition::kUp);
  }
}

TEST_F(MembershipTest, ANodeMayBeRenamedButNotToAnothersName) {
  Establish();
  now_ += absl::Seconds(2);
  a_.set_name("b");
  EXPECT_TRUE(absl::IsAlreadyExists(Report(a_)));
  a_.set_name("c");
  Join(a_);
  EXPECT_EQ(a_.disks(0).id(), 0U);
}

TEST_F(MembershipTest, AReplacedDiskThatTurnsUpAgainRejoins) {
  Establish();
  a_.mutable_disks(0)->set_failure("missing");
  Join(a_);
  ASSERT_TRUE(members_->Replace({DiskOf(a_).id}, now_).ok());
  EXPECT_EQ(members_->OnHeartbeat(a_, now_)->replaced_disks_size(), 1);
  EXPECT_EQ(DiskOf(a_).condition, Condition::kRemoved);
  a_.mutable_disks(0)->clear_failure();
  EXPECT_EQ(members_->OnHeartbeat(a_, now_)->replaced_disks_size(), 0);
  EXPECT_EQ(DiskOf(a_).condition, Condition::kUp);
}

}  // namespace
}  // namespace segue
