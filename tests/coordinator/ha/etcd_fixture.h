// Real etcd servers for tests.
#pragma once

#include <deque>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "coordinator/ha/etcd/options.h"

namespace segue {

// On free loopback ports and in a folder of its own, stopped and deleted with
// this. Stops the test program if etcd does not start.
class TestEtcd {
 public:
  // With `tls`, a folder with ca.pem, cert.pem and key.pem, clients need a
  // certificate. `flags` are for every member.
  explicit TestEtcd(int members = 1, std::string tls = "",
                    std::vector<std::string> flags = {});
  ~TestEtcd();

  // For --etcd.
  std::string urls() const;
  etcd::Options options(const std::string& prefix) const;

  // With SIGKILL; it keeps its data.
  void Kill(int member);
  void KillAll();
  // Starts those that are not running, and waits until they serve.
  void Start();
  // Replaces the flags for the members that start from now on.
  void SetFlags(std::vector<std::string> flags) { flags_ = std::move(flags); }

 private:
  struct Member {
    std::string name;
    std::string address;
    std::string peer_url;
    std::jthread process;
  };

  std::string UrlOf(const Member& member) const;

  std::string dir_;
  const std::string tls_;
  std::vector<std::string> flags_;
  std::deque<Member> members_;
};

}  // namespace segue
