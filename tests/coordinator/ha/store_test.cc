// The election and the fenced store, against a real etcd.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <atomic>
#include <future>
#include <map>
#include <random>

#include "absl/strings/str_cat.h"
#include "common/rpc/server.h"
#include "common/runtime/random.h"
#include "common/runtime/status.h"
#include "coordinator/ha/etcd/client.h"
#include "coordinator/ha/etcd/election.h"
#include "tests/coordinator/ha/etcd_fixture.h"
#include "tools/bench/faults/tcp_relay.h"
#include "tools/system/interrupt.h"

namespace segue::etcd {
namespace {

using Contents = std::map<std::string, std::string>;
using testing::HasSubstr;

constexpr absl::Duration kLimit = absl::Seconds(60);

RecordStore::Format Catalog() { return {"catalog", 1}; }

Contents ContentsOf(const RecordStore& store, const std::string& prefix = "") {
  Contents contents;
  EXPECT_EQ(store.Scan(prefix,
                       [&](absl::string_view key, absl::string_view value) {
                         EXPECT_TRUE(contents.empty() ||
                                     contents.rbegin()->first < key);
                         contents.emplace(key, value);
                         return absl::OkStatus();
                       }),
            absl::OkStatus());
  return contents;
}

// Waits until it leads.
struct Leader {
  explicit Leader(const Options& options)
      : election(Election::Make(options, Catalog()).value()) {
    SEGUE_CHECK(WaitUntil(
                    [this] {
                      return election->Poll("leader").ok() &&
                             election->CheckLeading().ok();
                    },
                    kLimit)
                    .ok());
    store = election->OpenStore().value();
  }

  std::unique_ptr<Election> election;
  std::unique_ptr<RecordStore> store;
};

class EtcdTest : public testing::Test {
 protected:
  static void SetUpTestSuite() { server_ = new TestEtcd; }
  static void TearDownTestSuite() { delete server_; }

  // Only the tests of leases want one to run out.
  EtcdTest() { options_.lease = absl::Seconds(60); }

  Options Relayed() {
    relay_ = TcpRelay::Start(options_.endpoints[0]).value();
    Options options = options_;
    options.endpoints = {absl::StrCat("127.0.0.1:", relay_->port())};
    return options;
  }

  // Returns etcd's revision afterwards.
  int64_t Do(const pb::RequestOp& operation) {
    pb::TxnRequest txn;
    *txn.add_success() = operation;
    return outsider_->Call<pb::TxnResponse>(txn, {kLimit})->header().revision();
  }

  bool Has(const std::string& key) {
    return outsider_->Get(key, {kLimit}).value().has_value();
  }

  static inline TestEtcd* server_ = nullptr;
  Options options_ = server_->options("/" + RandomToken());
  const Keys keys_{options_.prefix};
  const std::unique_ptr<Client> outsider_ = Client::Make(options_).value();
  std::unique_ptr<TcpRelay> relay_;
};

TEST_F(EtcdTest, HoldsWhatWasWrittenWhateverTheSizeOfTheBatch) {
  const Leader leader(options_);
  std::mt19937 random(1);
  Contents expected;
  for (const auto& [count, bytes] : {std::pair(1, 10),
                                     {120, 10},
                                     {121, 10},
                                     {2000, 100},
                                     {12, 1 << 20},
                                     {400, 0}}) {
    RecordStore::Changes changes;
    for (int i = 0; i < count; ++i) {
      const std::string key =
          absl::StrCat(random() % 2 ? "a/" : "b/", random() % 1000, "\xff");
      if (count > 121 && random() % 4 == 0) {
        changes.emplace_back(key, std::nullopt);
        expected.erase(key);
      } else {
        expected[key] = std::string(bytes, static_cast<char>(random()));
        changes.emplace_back(key, expected[key]);
      }
    }
    ASSERT_EQ(leader.store->Write(changes), absl::OkStatus());
    ASSERT_TRUE(ContentsOf(*leader.store) == expected) << count;
  }
  EXPECT_TRUE(ContentsOf(*leader.store, "b/") ==
              Contents(expected.lower_bound("b/"), expected.end()));
  EXPECT_TRUE(absl::IsNotFound(leader.store->Get("c").status()));
  EXPECT_THAT(
      std::string(
          leader.store->Write({{"c", std::string(2 << 20, 'x')}}).message()),
      HasSubstr("too large"));
  EXPECT_EQ(leader.store->Write({{"c", "small"}}), absl::OkStatus());
}

TEST_F(EtcdTest, ClustersWithDifferentPrefixesKeepApart) {
  Options longer = options_;
  longer.prefix += "/b";
  const Leader first(options_);
  const Leader second(longer);
  ASSERT_EQ(first.store->Write({{"k", "1"}}), absl::OkStatus());
  ASSERT_EQ(second.store->Write({{"k", "2"}}), absl::OkStatus());
  EXPECT_EQ(ContentsOf(*first.store), (Contents{{"k", "1"}}));
  EXPECT_EQ(ContentsOf(*second.store), (Contents{{"k", "2"}}));
}

TEST_F(EtcdTest, OneLeadsUntilItResigns) {
  const Leader first(options_);
  const auto second = Election::Make(options_, Catalog()).value();
  EXPECT_EQ(second->Poll("second")->leader, "leader");
  EXPECT_FALSE(second->CheckLeading().ok());
  EXPECT_THAT(first.election->Poll("leader")->others,
              testing::ElementsAre("second"));
  first.election->Resign();
  // Long before the lease would have run out.
  EXPECT_TRUE(
      WaitUntil([&] { return second->Poll("second")->leader == "second"; },
                options_.lease / 2)
          .ok());
  EXPECT_FALSE(first.store->Write({{"k", "late"}}).ok());
}

TEST_F(EtcdTest, EtcdFencesOffALeaderThatBelievesItStillLeads) {
  const Leader deposed(options_);
  // No successor has written yet, so the leader key alone must stop it.
  Do(Delete(keys_.leader));
  Do(Put(keys_.leader, "successor"));
  ASSERT_EQ(deposed.election->CheckLeading(), absl::OkStatus());
  EXPECT_TRUE(absl::IsUnavailable(deposed.store->Write({{"k", "stale"}})));
  EXPECT_FALSE(Has(keys_.records + "k"));
  EXPECT_FALSE(deposed.election->CheckLeading().ok());
}

TEST_F(EtcdTest, AWriteWhoseAnswerIsLostCountsOnce) {
  const Leader leader(Relayed());
  relay_->Set(TcpRelay::Hold::kReplies);
  auto written = std::async(std::launch::async, [&] {
    return leader.store->Write({{"k", "1"}});
  });
  ASSERT_TRUE(WaitUntil([&] { return Has(keys_.records + "k"); }, kLimit).ok());
  const int64_t revision = Do(Read(keys_.format));
  // The first attempt times out meanwhile, and is repeated.
  ASSERT_EQ(written.wait_for(std::chrono::milliseconds(1200)),
            std::future_status::timeout);
  relay_->Set(TcpRelay::Hold::kNothing);
  EXPECT_EQ(written.get(), absl::OkStatus());
  EXPECT_EQ(Do(Read(keys_.format)), revision);
  EXPECT_EQ(leader.store->Write({{"k", "2"}}), absl::OkStatus());
  EXPECT_EQ(leader.store->Get("k").value(), "2");
}

TEST_F(EtcdTest, ALeaderThatIsCutOffStopsBeforeAnotherBegins) {
  Options brief = Relayed();
  brief.lease = absl::Seconds(3);
  const Leader old(brief);
  relay_->Set(TcpRelay::Hold::kEverything);
  auto held_up = std::async(std::launch::async, [&] {
    return old.store->Write({{"k", "old"}});
  });
  const Leader heir(options_);
  EXPECT_FALSE(old.election->CheckLeading().ok());
  EXPECT_THAT(std::string(held_up.get().message()), HasSubstr("no longer"));
  ASSERT_EQ(heir.store->Write({{"k", "new"}}), absl::OkStatus());
  relay_->Set(TcpRelay::Hold::kNothing);
  old.election->Resign();
  EXPECT_TRUE(
      WaitUntil([&] { return old.election->Poll("old").ok(); }, kLimit).ok());
  EXPECT_FALSE(old.election->CheckLeading().ok());
  EXPECT_EQ(heir.store->Get("k").value(), "new");
}

TEST_F(EtcdTest, ALargeWriteThatIsInterruptedIsWholeOrAbsent) {
  constexpr size_t kRecords = 6000;
  for (const bool late : {false, true}) {
    const std::string prefix = late ? "late/" : "early/";
    RecordStore::Changes changes;
    for (size_t i = 0; i < kRecords; ++i) {
      changes.emplace_back(prefix + KeyPart(i), "v");
    }
    {
      const Leader dying(options_);
      auto written = std::async(std::launch::async,
                                [&] { return dying.store->Write(changes); });
      const std::string sign =
          (late ? keys_.records + prefix : keys_.journal) + KeyPart(0);
      while (!Has(sign) && written.wait_for(std::chrono::seconds(0)) !=
                               std::future_status::ready) {
      }
      Do(Delete(keys_.leader));
    }
    const Leader heir(options_);
    const size_t found = ContentsOf(*heir.store, prefix).size();
    EXPECT_TRUE(found == kRecords || (found == 0 && !late)) << found;
    EXPECT_FALSE(Has(keys_.journal_complete));
    EXPECT_FALSE(Has(keys_.journal + KeyPart(0)));
  }
}

TEST_F(EtcdTest, ANewerFormatIsRefusedUntouched) {
  const int64_t revision = Do(Put(keys_.format, "segue catalog 2"));
  const auto election = Election::Make(options_, Catalog()).value();
  EXPECT_THAT(std::string(election->Poll("old program").status().message()),
              HasSubstr("format version 2"));
  EXPECT_EQ(Do(Read(keys_.format)), revision);
}

TEST_F(EtcdTest, TheLeaderCompactsOldRevisionsAway) {
  options_.history = absl::Milliseconds(50);
  const Leader leader(options_);
  pb::RangeRequest past = Read(keys_.format).request_range();
  past.set_revision(Do(Read(keys_.format)));
  ASSERT_TRUE(outsider_->Call<pb::RangeResponse>(past, {kLimit}).ok());
  ASSERT_EQ(leader.store->Write({{"k", "v"}}), absl::OkStatus());
  EXPECT_TRUE(
      WaitUntil(
          [&] {
            return leader.election->Poll("leader").ok() &&
                   absl::IsOutOfRange(
                       outsider_->Call<pb::RangeResponse>(past, {kLimit})
                           .status());
          },
          kLimit)
          .ok());
  EXPECT_EQ(leader.store->Get("k").value(), "v");
}

template <typename Request, typename Response>
void Forward(rpc::Server& proxy, EventLoop& loop, Client& etcd) {
  proxy.Handle<Request, Response>(loop, [&etcd](const Request& request) {
    return etcd.Call<Response>(request, {kLimit});
  });
}

TEST_F(EtcdTest, ACompactionThatFailsIsReportedUntilOneSucceeds) {
  std::atomic<bool> refusing = true;
  EventLoop loop;
  rpc::Server proxy;
  Forward<pb::RangeRequest, pb::RangeResponse>(proxy, loop, *outsider_);
  Forward<pb::TxnRequest, pb::TxnResponse>(proxy, loop, *outsider_);
  Forward<pb::StatusRequest, pb::StatusResponse>(proxy, loop, *outsider_);
  Forward<pb::LeaseGrantRequest, pb::LeaseGrantResponse>(proxy, loop,
                                                         *outsider_);
  Forward<pb::LeaseKeepAliveRequest, pb::LeaseKeepAliveResponse>(proxy, loop,
                                                                 *outsider_);
  proxy.Handle<pb::CompactionRequest, pb::CompactionResponse>(
      loop, [&](const auto& request) -> absl::StatusOr<pb::CompactionResponse> {
        if (refusing) return absl::PermissionDeniedError("permission denied");
        return outsider_->Call<pb::CompactionResponse>(request, {kLimit});
      });
  options_.endpoints = {proxy.Start("127.0.0.1:0").value()};
  options_.history = absl::Milliseconds(50);
  const Leader leader(options_);
  const auto becomes = [&leader](bool healthy) {
    return WaitUntil(
        [&] {
          return leader.election->Poll("leader").ok() &&
                 leader.store->CheckHealth().ok() == healthy;
        },
        kLimit);
  };
  ASSERT_EQ(becomes(false), absl::OkStatus());
  EXPECT_THAT(std::string(leader.store->CheckHealth().message()),
              HasSubstr("permission denied"));
  refusing = false;
  EXPECT_EQ(becomes(true), absl::OkStatus());
}

TEST(FullEtcd, RefusesWritesAndTheLeaderKnowsWhichWereMade) {
  const TestEtcd server(1, "", {"--quota-backend-bytes=2000000"});
  Options options = server.options("/full");
  options.lease = absl::Seconds(60);
  const Leader leader(options);
  size_t acknowledged = 0;
  absl::Status status;
  while (status.ok()) {
    status = leader.store->Write(
        {{KeyPart(acknowledged), std::string(100000, 'x')}});
    if (status.ok()) ++acknowledged;
  }
  EXPECT_THAT(std::string(status.message()), HasSubstr("space exceeded"));
  EXPECT_EQ(ContentsOf(*leader.store).size(), acknowledged);
  EXPECT_TRUE(leader.election->Poll("leader").ok());
  EXPECT_EQ(leader.election->CheckLeading(), absl::OkStatus());
}

TEST(EtcdOptions, AnyListOfUrlsGivesItsEndpoints) {
  std::mt19937 random(1);
  const std::vector<std::string> hosts = {"etcd-1.example", "10.0.0.7",
                                          "[::1]"};
  for (int run = 0; run < 500; ++run) {
    const std::string scheme =
        std::array{"", "http://", "https://"}[random() % 3];
    std::string urls;
    std::vector<std::string> endpoints;
    for (size_t count = 1 + random() % 5; endpoints.size() < count;) {
      const std::string& host = hosts[random() % hosts.size()];
      const std::string port =
          random() % 2 ? absl::StrCat(":", 1 + random() % 65535) : "";
      absl::StrAppend(&urls, urls.empty() ? "" : ",", scheme, host, port,
                      random() % 2 ? "/" : "");
      endpoints.push_back(host + (port.empty() ? ":2379" : port));
    }
    const Options options = ParseOptions({{"etcd", urls}}).value();
    ASSERT_EQ(options.endpoints, endpoints) << urls;
    ASSERT_EQ(options.tls, scheme == "https://") << urls;
  }
}

TEST(EtcdOptions, AMistakeNamesItsFlag) {
  for (const auto& [flag, value] : {std::pair("etcd", "ftp://a:1"),
                                    {"etcd", "http://a:1,"},
                                    {"etcd", "http://user:secret@a:1"},
                                    {"etcd", "http://a:1,https://b:1"},
                                    {"etcd-prefix", "/"},
                                    {"etcd-prefix", "/segue/records"},
                                    {"etcd-ca", "ca.pem"},
                                    {"etcd-key", "key.pem"},
                                    {"etcd-lease", "1"},
                                    {"etcd-lease", "2.5"},
                                    {"etcd-history", "soon"}}) {
    std::map<std::string, std::string> values = {{"etcd", "http://a:1"}};
    values[flag] = value;
    const std::string message(ParseOptions(values).status().message());
    EXPECT_THAT(message, HasSubstr(absl::StrCat("--", flag))) << value;
    EXPECT_THAT(message, testing::Not(HasSubstr("secret")));
  }
  EXPECT_FALSE(ParseOptions({{"etcd-prefix", "/a"}}).ok());
}

}  // namespace
}  // namespace segue::etcd
