// Who may hold the key of upload tokens, and how a network node reaches the
// ingest process.
#include <gmock/gmock.h>

#include <csignal>
#include <filesystem>

#include "tests/cluster/http/tunnel_client.h"
#include "tests/cluster/security/secured_cluster.h"
#include "tools/system/http_client.h"

namespace segue::security {
namespace {

using testing::HasSubstr;

http::Fields Uploader() {
  return {{"Authorization", "Bearer " + Signed(SignedToken::Kind::kUpload)}};
}

TEST(UploadKeyTest, NoFolderIsMadeForBothANetworkNodeAndAnIngestProcess) {
  const std::string folder = SampleFolder();
  const ProcessResult made = RunSegue(
      {"certs", "--authority", OwnAuthority(), "--node", "both", "--host",
       "127.0.0.1", "--role", "network", "--role", "ingest", "-o", folder});
  EXPECT_NE(made.exit_code, 0);
  EXPECT_THAT(made.errors, HasSubstr("make a folder for each"));
  EXPECT_TRUE(std::filesystem::is_empty(folder));
}

TEST(UploadKeyTest, ANetworkNodeCannotSignAndRefusesToHoldTheKeyOrTheRole) {
  const std::string folder = Issue(OwnAuthority(), kNetwork);
  EXPECT_THAT(RunSegue({"token", "--upload", "--credentials", folder}).errors,
              HasSubstr("there is no " + folder + "/upload.key"));
  const auto refusal = [](const std::string& credentials) {
    return RunSegue({"network-node", "--check", "--coordinator",
                     AddressOf("coordinator-0"), "--credentials", credentials})
        .errors;
  };
  std::filesystem::copy(OwnAuthority() + "/upload.key", folder);
  EXPECT_THAT(refusal(folder), HasSubstr("remove " + folder + "/upload.key"));
  EXPECT_THAT(refusal(Issue(OwnAuthority(), kNetwork | kIngest)),
              HasSubstr("must not have the role ingest"));
}

TEST(UploadRelayTest, SaysWhatToStartWhileThereIsNoIngestProcess) {
  const TestCluster& cluster = SecuredCluster::Get();
  const auto ask = [&cluster](const std::string& method,
                              const std::string& target,
                              const http::Fields& headers) {
    return http::Client(cluster.HttpUrl()).Ask(method, target, headers);
  };
  cluster.Signal("ingest-0", SIGKILL);
  EXPECT_TRUE(Eventually([&] {
    const http::Reply reply = ask("PUT", "/v1/clips/new", Uploader());
    EXPECT_EQ(reply.status, 503);
    return reply.body.find("`segue ingest`") != std::string::npos;
  }));
  EXPECT_EQ(ask("PUT", "/v1/clips/new", {}).status, 401);
  EXPECT_EQ(
      ask("OPTIONS", "/v1/uploads", {{"Access-Control-Request-Method", "POST"}})
          .status,
      204);
  cluster.Up();
  EXPECT_TRUE(Eventually(
      [&] { return ask("GET", "/v1/jobs", Uploader()).status == 200; }));
  EXPECT_EQ(ask("OPTIONS", "/v1/uploads", {}).Header("Tus-Version"), "1.0.0");
}

TEST(UploadRelayTest, ATunnelCarriesAStoryWithItsToken) {
  http::TunnelClient tunnel(SecuredCluster::Get().HttpUrl());
  const std::string story = "scenes:\n  a: {clip: one}\n";
  EXPECT_EQ(tunnel.Ask("PUT", "/v1/stories/tunnelled", story).status, 401);
  EXPECT_THAT(
      tunnel.Ask("PUT", "/v1/stories/tunnelled", story, Uploader()[0].second)
          .status,
      testing::AnyOf(200, 201, 204));
  EXPECT_THAT(SecuredCluster::Get().Must({"story", "list"}),
              HasSubstr("tunnelled"));
}

}  // namespace
}  // namespace segue::security
