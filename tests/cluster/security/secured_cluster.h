// One secured cluster for all of these tests. It demands signed links.
#pragma once

#include <gtest/gtest.h>

#include <optional>
#include <string>

#include "absl/time/clock.h"
#include "tests/cluster/cluster_fixture.h"
#include "tests/common/security/sample_credentials.h"
#include "tests/media/sample_media.h"

namespace segue::security {

// It has the clips "one", "two" and "secret", and the story "tale", which plays
// the first two.
class SecuredCluster : public testing::Environment {
 public:
  void TearDown() override { cluster_.reset(); }

  static const TestCluster& Get() {
    if (cluster_.has_value()) return *cluster_;
    const TestCluster& cluster = cluster_.emplace("--secure --signed-links");
    const std::string path = MakeClip("clip.mp4", {.seconds = 2});
    for (const char* name : {"one", "two", "secret"}) {
      cluster.Must({"put", path, "--name", name});
    }
    cluster.Must({"story", "store", "--name", "tale",
                  WriteMedia("tale.yaml",
                             "scenes:\n  a: {clip: one, default: b}\n"
                             "  b: {clip: two}\n")});
    return cluster;
  }

 private:
  static inline std::optional<TestCluster> cluster_;
};

inline const testing::Environment* const kSecuredCluster =
    testing::AddGlobalTestEnvironment(new SecuredCluster);

inline std::string OwnAuthority() {
  return SecuredCluster::Get().dir() + "/credentials/authority";
}

inline const std::string& ForeignAuthority() {
  static const std::string& folder = *new std::string(SampleFolder());
  Issue(folder, kOperator);
  return folder;
}

inline std::string Signed(SignedToken::Kind kind, const std::string& name = "",
                          absl::Duration life = absl::Hours(1),
                          const std::string& authority = OwnAuthority()) {
  return Sign({kind, name, absl::Now() + life}, *LoadSigningKeys(authority));
}

inline std::string AddressOf(const std::string& node) {
  return SecuredCluster::Get().Node(node)["address"];
}

}  // namespace segue::security
