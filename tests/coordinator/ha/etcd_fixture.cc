#include "tests/coordinator/ha/etcd_fixture.h"

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/runtime/listen_address.h"
#include "common/runtime/random.h"
#include "common/runtime/status.h"
#include "coordinator/ha/etcd/client.h"
#include "tools/system/subprocess.h"

namespace segue {
namespace {

// Below the ports that the kernel gives out, so that it stays free while its
// member is down.
std::string FreeAddress() {
  static auto& given = *new std::set<int>;
  for (;;) {
    const int port = 10000 + static_cast<int>(RandomId() % 22000);
    if (given.insert(port).second && CheckCanListen({"127.0.0.1", port}).ok()) {
      return absl::StrCat("127.0.0.1:", port);
    }
  }
}

void RunUntilStopped(const std::stop_token& stop,
                     const std::vector<std::string>& argv) {
  const absl::StatusOr<ProcessResult> result =
      RunProcess(argv, {.keep_going = [&] { return !stop.stop_requested(); }});
  if (absl::IsCancelled(result.status())) return;
  std::cerr << (result.ok() ? result->errors : result.status().ToString());
  InvariantFailed("etcd runs until it is stopped", __FILE__, __LINE__);
}

}  // namespace

TestEtcd::TestEtcd(int members, std::string tls, std::vector<std::string> flags)
    : dir_(testing::TempDir() + "etcd-XXXXXX"),
      tls_(std::move(tls)),
      flags_(std::move(flags)) {
  SEGUE_CHECK(mkdtemp(dir_.data()) != nullptr);
  for (int i = 0; i < members; ++i) {
    members_.push_back(
        {absl::StrCat("member-", i), FreeAddress(), "http://" + FreeAddress()});
  }
  Start();
}

TestEtcd::~TestEtcd() {
  KillAll();
  std::filesystem::remove_all(dir_);
}

std::string TestEtcd::UrlOf(const Member& member) const {
  return (tls_.empty() ? "http://" : "https://") + member.address;
}

std::string TestEtcd::urls() const {
  return absl::StrJoin(members_, ",", [this](std::string* out, const auto& m) {
    *out += UrlOf(m);
  });
}

etcd::Options TestEtcd::options(const std::string& prefix) const {
  etcd::Options options{.prefix = prefix, .tls = !tls_.empty()};
  for (const Member& member : members_) {
    options.endpoints.push_back(member.address);
  }
  if (options.tls) {
    options.authority_file = tls_ + "/ca.pem";
    options.certificate_file = tls_ + "/cert.pem";
    options.key_file = tls_ + "/key.pem";
  }
  return options;
}

void TestEtcd::Kill(int member) { members_[member].process = {}; }

void TestEtcd::KillAll() {
  for (Member& member : members_) member.process.request_stop();
  for (Member& member : members_) member.process = {};
}

void TestEtcd::Start() {
  const std::string peers =
      absl::StrJoin(members_, ",", [](std::string* out, const Member& member) {
        absl::StrAppend(out, member.name, "=", member.peer_url);
      });
  for (Member& member : members_) {
    if (member.process.joinable()) continue;
    std::vector<std::string> argv = {
        "etcd",
        "--name=" + member.name,
        absl::StrCat("--data-dir=", dir_, "/", member.name),
        "--listen-client-urls=" + UrlOf(member),
        "--advertise-client-urls=" + UrlOf(member),
        "--listen-peer-urls=" + member.peer_url,
        "--initial-advertise-peer-urls=" + member.peer_url,
        "--initial-cluster=" + peers};
    if (!tls_.empty()) {
      argv.insert(argv.end(), {"--client-cert-auth",
                               "--trusted-ca-file=" + tls_ + "/ca.pem",
                               "--cert-file=" + tls_ + "/cert.pem",
                               "--key-file=" + tls_ + "/key.pem"});
    }
    // Alone, it would only wait for its own election.
    if (members_.size() == 1) {
      argv.insert(argv.end(),
                  {"--heartbeat-interval=20", "--election-timeout=100"});
    }
    argv.insert(argv.end(), flags_.begin(), flags_.end());
    member.process = std::jthread(RunUntilStopped, argv);
  }
  SEGUE_CHECK(etcd::Client::Make(options("/ready"))
                  .value()
                  ->Get("/ready", {absl::Minutes(1)})
                  .ok());
}

}  // namespace segue
