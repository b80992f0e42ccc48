#include "common/runtime/file_pages.h"

#include <gtest/gtest.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <random>
#include <string>

namespace segue {
namespace {

class FilePages : public testing::Test {
 protected:
  void SetUp() override {
    ASSERT_EQ(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends_.data()),
              0);
  }
  void TearDown() override {
    for (const int end : ends_) close(end);
  }

  std::string Receive() {
    std::string all;
    std::array<char, 65536> buffer{};
    for (ssize_t length = 0;
         (length = read(ends_[1], buffer.data(), buffer.size())) > 0;) {
      all.append(buffer.data(), length);
    }
    return all;
  }

  std::array<int, 2> ends_{};
};

TEST_F(FilePages, AnyMixOfChunksArrivesWhole) {
  std::mt19937 random(1);
  for (int round = 0; round < 20; ++round) {
    absl::Cord left;
    std::string expected;
    for (int piece = 0; piece < 8; ++piece) {
      std::string bytes(1 + random() % (piece == 5 ? 2500000 : 5000), 0);
      for (size_t i = 0; i < bytes.size(); i += 61) {
        bytes[i] = static_cast<char>(random());
      }
      expected += bytes;
      left.Append(random() % 2 == 0 ? absl::Cord(bytes)
                                    : InFilePages(absl::Cord(bytes)));
    }
    ASSERT_TRUE(left == expected);
    std::string received;
    while (!left.empty()) {
      const ssize_t sent = SendSome(ends_[0], left);
      ASSERT_GT(sent, 0);
      left.RemovePrefix(sent);
      received += Receive();
    }
    ASSERT_TRUE(received == expected);
  }
}

TEST_F(FilePages, BytesStillInASocketSurviveTheReuseOfTheirPlace) {
  const std::string first(30000, 'a');
  ASSERT_EQ(SendSome(ends_[0], InFilePages(absl::Cord(first))), 30000);
  const absl::Cord next = InFilePages(absl::Cord(std::string(30000, 'b')));
  EXPECT_TRUE(Receive() == first);
}

TEST_F(FilePages, AClosedPeerIsAnErrorAndNoSignal) {
  shutdown(ends_[1], SHUT_RDWR);
  const absl::Cord bytes(std::string(30000, 'a'));
  EXPECT_EQ(SendSome(ends_[0], bytes), -1);
  EXPECT_EQ(SendSome(ends_[0], InFilePages(bytes)), -1);
  EXPECT_EQ(errno, EPIPE);
}

}  // namespace
}  // namespace segue
