#include "common/runtime/waker.h"

#include <gtest/gtest.h>

#include <memory>

namespace segue {
namespace {

TEST(Waker, RunsOnceAfterTheCallsThatWokeIt) {
  EventLoop loop;
  int runs = 0;
  Waker waker(loop, [&] { ++runs; });
  loop.Run([&] {
    waker.Wake();
    waker.Handle()();
    EXPECT_EQ(runs, 0);
  });
  loop.Run([&] { EXPECT_EQ(runs, 1); });
  loop.Stop();
}

TEST(Waker, MayBeDestroyedByItsCallbackAndThenRunsNoMore) {
  EventLoop loop;
  int runs = 0;
  std::unique_ptr<Waker> waker;
  std::function<void()> wake;
  loop.Run([&] {
    waker = std::make_unique<Waker>(loop, [&] {
      waker->Wake();
      waker = nullptr;
      ++runs;
    });
    wake = waker->Handle();
    wake();
  });
  loop.Run(wake);
  loop.Run([&] { EXPECT_EQ(runs, 1); });
}

}  // namespace
}  // namespace segue
