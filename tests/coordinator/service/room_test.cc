#include "coordinator/service/room.h"

#include <gtest/gtest.h>

#include <cmath>

namespace segue {
namespace {

class RoomTest : public testing::Test {
 protected:
  RoomTest() {
    status_.set_block_bytes(256 << 10);
    status_.mutable_nodes(0)->set_up(true);
    node_.set_name("edge");
    node_.set_role(v1::HeartbeatRequest::ROLE_NETWORK);
    node_.mutable_viewers()->set_max_viewers(5000);
  }

  void Expect(int64_t room, const std::string& limit) {
    SetRoom(1 << 20, {1000, "disk time"}, storage_, status_);
    EXPECT_EQ(status_.room_for_streams(), room);
    EXPECT_EQ(status_.room_limit(), limit);
  }

  StorageBudget storage_;
  v1::GetStatusResponse status_;
  v1::HeartbeatRequest& node_ = *status_.add_nodes()->mutable_report();
};

TEST_F(RoomTest, NodesOfOlderReleasesLimitOnlyTheNumberOfViewers) {
  Expect(1000, "disk time");
  EXPECT_EQ(status_.room_on_network_nodes(), 5000);
  EXPECT_FALSE(status_.has_room_on_storage_nodes());
  EXPECT_EQ(status_.stripe_bytes(), 256 << 10);
}

TEST_F(RoomTest, NamesWhicheverLimitIsNearest) {
  node_.mutable_viewers()->set_reserved_bytes_per_second(100 << 20);
  node_.mutable_viewers()->set_max_buffer_bytes(1000 << 20);
  Expect(400, "edge's memory (--buffer-mb)");
  node_.mutable_capacity()->set_network_bytes_per_second(400 << 20);
  Expect(300, "edge's network bandwidth");
  storage_.SetDisks({{.condition = Condition::kUp,
                      .node_name = "shelf",
                      .node_capacity = {200 << 20, true}}});
  Expect(200, "shelf's processor time");
  node_.mutable_capacity()->set_processor_bytes_per_second(90 << 20);
  Expect(0, "edge's processor time");
}

TEST_F(RoomTest, FiguresThatMakeNoSenseSetNoLimit) {
  node_.mutable_capacity()->set_network_bytes_per_second(-1);
  node_.mutable_capacity()->set_processor_bytes_per_second(std::nan(""));
  node_.mutable_viewers()->set_reserved_bytes_per_second(kUnlimited);
  Expect(1000, "disk time");
}

}  // namespace
}  // namespace segue
