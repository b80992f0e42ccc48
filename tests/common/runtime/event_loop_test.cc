#include "common/runtime/event_loop.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <deque>
#include <future>
#include <optional>
#include <random>
#include <thread>
#include <vector>

namespace segue {
namespace {

std::thread::id ThreadThatRunsMail(EventLoop& loop) {
  const auto ran_on = std::make_shared<std::promise<std::thread::id>>();
  loop.mailbox()([&loop, ran_on] {
    EXPECT_TRUE(loop.IsCurrent());
    ran_on->set_value(std::this_thread::get_id());
  });
  return ran_on->get_future().get();
}

TEST(EventLoop, DispatchesInlineOnlyWhereThatIsAllowed) {
  EventLoop closed;
  EventLoop open;
  open.AllowInlineDispatch();
  {
    const EventLoop::InlineDispatchScope scope;
    EXPECT_EQ(ThreadThatRunsMail(open), std::this_thread::get_id());
    EXPECT_NE(ThreadThatRunsMail(closed), std::this_thread::get_id());
  }
  EXPECT_NE(ThreadThatRunsMail(open), std::this_thread::get_id());
  EXPECT_FALSE(open.IsCurrent());
}

TEST(EventLoop, InlineWorkAndTimersNeverOverlapAndKeepEachSendersOrder) {
  constexpr int kSenders = 4;
  constexpr int kLetters = 5000;
  EventLoop loop;
  loop.AllowInlineDispatch();
  int inside = 0;
  const auto alone = [&inside] {
    EXPECT_EQ(++inside, 1);
    std::this_thread::yield();
    --inside;
  };
  Timer timer(loop);
  const std::function<void()> tick = [&] {
    alone();
    timer.After(absl::Microseconds(50), tick);
  };
  loop.Run(tick);
  std::vector<int> received(kSenders);
  {
    std::vector<std::jthread> senders;
    senders.reserve(kSenders);
    for (int& count : received) {
      senders.emplace_back([&, count = &count] {
        const EventLoop::InlineDispatchScope scope;
        for (int i = 0; i < kLetters; ++i) {
          loop.mailbox()([&alone, count, i] {
            alone();
            EXPECT_EQ((*count)++, i);
          });
        }
      });
    }
  }
  loop.Run([] {});
  loop.Stop();
  EXPECT_EQ(received, std::vector<int>(kSenders, kLetters));
}

TEST(EventLoop, WorkThatPostsItselfDoesNotStarveATimer) {
  EventLoop loop;
  std::promise<void> rang;
  Timer timer(loop);
  const std::function<void()> again = [&] { loop.Post(again); };
  loop.Run([&] {
    timer.After(absl::Milliseconds(1), [&rang] { rang.set_value(); });
    again();
  });
  EXPECT_EQ(rang.get_future().wait_for(std::chrono::seconds(30)),
            std::future_status::ready);
  loop.Stop();
}

TEST(EventLoop, MailAfterTheEndIsDropped) {
  std::optional<EventLoop> loop(std::in_place);
  loop->AllowInlineDispatch();
  const EventLoop::Mailbox mailbox = loop->mailbox();
  const EventLoop::InlineDispatchScope scope;
  int runs = 0;
  mailbox([&runs] { ++runs; });
  loop->Stop();
  mailbox([&runs] { ++runs; });
  loop.reset();
  mailbox([&runs] { ++runs; });
  EXPECT_EQ(runs, 1);
}

TEST(Timer, OnlyTheLatestSettingOfEachRunsInOrderAndNeverEarly) {
  EventLoop loop;
  std::mt19937 random(1);
  std::deque<Timer> timers;
  std::vector<std::optional<absl::Time>> due(200);
  std::vector<absl::Time> rang;
  std::promise<void> over;
  Timer last(loop);
  loop.Run([&] {
    const absl::Time start = MonotonicNow();
    for (size_t i = 0; i < due.size(); ++i) timers.emplace_back(loop);
    for (int step = 0; step < 1000; ++step) {
      const size_t i = random() % due.size();
      const absl::Time when = start + absl::Microseconds(random() % 20000);
      due[i] = when;
      timers[i].At(when, [&rang, when] {
        EXPECT_GE(MonotonicNow(), when);
        rang.push_back(when);
      });
      if (random() % 4 != 0) continue;
      timers[i].Cancel();
      due[i].reset();
    }
    last.At(start + absl::Milliseconds(20), [&over] { over.set_value(); });
  });
  over.get_future().wait();
  loop.Stop();
  std::vector<absl::Time> expected;
  for (const std::optional<absl::Time>& when : due) {
    if (when.has_value()) expected.push_back(*when);
  }
  std::sort(expected.begin(), expected.end());
  EXPECT_EQ(rang, expected);
}

}  // namespace
}  // namespace segue
