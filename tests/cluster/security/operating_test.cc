// What an operator does with a secured cluster, and is told when it is wrong.
#include <gmock/gmock.h>

#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/rpc/channel.h"
#include "common/runtime/file.h"
#include "segue/v1/viewer.pb.h"
#include "tests/cluster/security/secured_cluster.h"
#include "tests/cluster/security/with_server.h"
#include "tools/system/http_client.h"

namespace segue::security {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;

constexpr absl::Duration kYear = absl::Hours(24 * 365);

void ExpectOneLine(const ProcessResult& result, const std::string& cause) {
  EXPECT_NE(result.exit_code, 0) << cause;
  EXPECT_THAT(result.errors, HasSubstr(cause));
  EXPECT_EQ(std::count(result.errors.begin(), result.errors.end(), '\n'), 1)
      << result.errors;
}

ProcessResult Status(const std::string& address, const std::string& folder) {
  std::vector<std::string> arguments = {"status", "--coordinator", address};
  if (!folder.empty()) arguments.push_back("--credentials=" + folder);
  return RunSegue(arguments);
}

std::string Trimmed(const std::string& output) {
  return std::string(absl::StripAsciiWhitespace(output));
}

// The HTTP status, or 000 if curl does not trust the server.
std::string Curl(const std::string& authority, const std::string& url) {
  return RunProcess({"curl", "-s", "--noproxy", "*", "-o", "/dev/null", "-w",
                     "%{http_code}", "--cacert", authority + "/ca.pem", url})
      ->output;
}

TEST(OperatingTest, CommandsWorkWithCredentialsFromSegueCerts) {
  const std::string folder = SampleFolder() + "/admin";
  ASSERT_EQ(RunSegue({"certs", "--authority", OwnAuthority(), "--operator",
                      "admin", "-o", folder})
                .exit_code,
            0);
  const std::string file = SamplePath("got.mp4");
  for (std::vector<std::string> command : std::vector<std::vector<std::string>>{
           {"status"},
           {"ls"},
           {"get", "one", "-o", file},
           {"play", "one", "-o", file},
           {"copies", "one", "1"},
           {"copies", "one", "2"},
           {"scrub"},
           {"backup", "-o", SamplePath("backup")}}) {
    command.insert(command.end(), {"--coordinator", AddressOf("coordinator-0"),
                                   "--credentials", folder});
    const ProcessResult result = RunSegue(command);
    EXPECT_EQ(result.exit_code, 0) << command[0] << ": " << result.errors;
  }
  const std::string link = Trimmed(
      RunSegue({"link", "--clip", "one", "--credentials", folder}).output);
  const std::string video =
      SecuredCluster::Get().HttpUrl() + "/clips/one/video.mp4?link=" + link;
  EXPECT_EQ(Curl(folder, video), "200");
  EXPECT_EQ(Curl(ForeignAuthority(), video), "000");
}

TEST(OperatingTest, ACallerIsToldWhyItCannotGetThrough) {
  const std::string address = AddressOf("coordinator-0");
  const std::string good = Issue(OwnAuthority(), kOperator);
  ExpectOneLine(Status(address, ""), "speaks only TLS");
  ExpectOneLine(Status(address, Issue(ForeignAuthority(), kOperator)),
                "is not vouched for by the authority that this caller trusts");
  ExpectOneLine(
      Status(address, Issue(OwnAuthority(), kOperator, -absl::Hours(1))),
      "expired on");
  ExpectOneLine(Status(address, Issue(OwnAuthority(), kStorage)),
                "needs the role network or operator");

  const TestCluster plain("--nodes 1");
  const std::string plain_address = plain.Node("coordinator-0")["address"];
  ExpectOneLine(Status(plain_address, good), "does not speak TLS");
  ExpectOneLine(plain.Run({"token"}), "`segue up --secure`");
  plain.Must({"down"});
  ExpectOneLine(Status(plain_address, good), "nothing is listening");
}

TEST(OperatingTest, ACallerIsToldOfAFaultInTheServersCertificate) {
  const std::string good = Issue(OwnAuthority(), kOperator);
  const auto coordinator = [](const std::string& folder, const char* host) {
    return std::vector<std::string>{"coordinator",   "--listen=127.0.0.1:0",
                                    "--dir",         SampleFolder(),
                                    "--advertise",   host,
                                    "--credentials", folder};
  };
  WithServer(coordinator(Issue(OwnAuthority(), kAnyNode, kYear, "localhost"),
                         "localhost"),
             [&](const std::vector<std::string>& addresses) {
               const std::string port =
                   addresses[0].substr(addresses[0].find(':'));
               ExpectOneLine(Status("127.0.0.1" + port, good),
                             "is for localhost, not for 127.0.0.1");
             });
  WithServer(coordinator(Issue(OwnAuthority(), kAnyNode, absl::Seconds(8)),
                         "127.0.0.1"),
             [&](const std::vector<std::string>& addresses) {
               EXPECT_TRUE(Eventually([&] {
                 absl::SleepFor(absl::Milliseconds(450));
                 return absl::StrContains(
                     Status(addresses[0], good).errors,
                     "the certificate of 'sample' expired on");
               }));
             });
}

TEST(OperatingTest, AServerNamesWhatStopsItFromStarting) {
  const auto check = [](std::vector<std::string> flags) {
    flags.insert(flags.begin(), {"network-node", "--check"});
    return RunSegue(flags);
  };
  for (const char* flag : {"--listen=0.0.0.0:0", "--http=0.0.0.0:0"}) {
    ExpectOneLine(check({flag, "--advertise=localhost"}), "or --insecure");
    EXPECT_EQ(check({flag, "--advertise=localhost", "--insecure"}).exit_code,
              0);
  }
  ExpectOneLine(check({"--signed-links"}), "needs --credentials");
  const std::string authority = SampleFolder();
  for (const auto& [folder, cause] :
       {std::pair(Issue(authority, kNetwork, -absl::Hours(1)), "expired on"),
        {Issue(authority, kOperator), "lacks the role network"},
        {Issue(authority, kNetwork, kYear, "elsewhere.example"),
         "is for elsewhere.example, but others reach this server at 127.0.0.1"},
        {SampleFolder(), "cert.pem"}}) {
    ExpectOneLine(check({"--credentials", folder}), cause);
  }
}

TEST(OperatingTest, ViewersGetThePublicCertificateByItsName) {
  const std::string folder = Issue(OwnAuthority(), kNetwork);
  const std::string issued = Issue(ForeignAuthority(), 0, kYear, "localhost");
  fs::copy(issued + "/cert.pem", folder + "/viewer-cert.pem");
  fs::copy(issued + "/key.pem", folder + "/viewer-key.pem");
  // Its coordinator's address is a storage node's, so it joins nothing.
  WithServer(
      {"network-node", "--listen=127.0.0.1:0", "--http=127.0.0.1:0",
       "--signed-links", "--coordinator", AddressOf("storage-0"),
       "--credentials", folder},
      [&](const std::vector<std::string>& addresses) {
        const auto port = [&](int i) {
          return addresses[i].substr(addresses[i].rfind(':'));
        };
        EventLoop loop;
        for (const auto& [host, authority] :
             {std::pair<std::string, std::string>("localhost",
                                                  ForeignAuthority()),
              {"127.0.0.1", OwnAuthority()}}) {
          EXPECT_EQ(Curl(authority, "https://" + host + port(1) + "/healthz"),
                    "200");
          const Caller viewer = *Caller::FromFiles(authority + "/ca.pem");
          EXPECT_THAT(rpc::Channel(loop, host + port(0), &viewer)
                          .CallAndWait<v1::DownloadResponse>(
                              v1::DownloadRequest(), absl::Seconds(30))
                          .status()
                          .ToString(),
                      HasSubstr("needs a signed link"));
        }
      });
}

TEST(OperatingTest, ARunningClusterIsSecuredAndOpenedAgainWithItsClips) {
  const TestCluster cluster("--nodes 1");
  cluster.Must({"put", MakeClip("kept.mp4", {.seconds = 1})});
  const auto status = [&cluster](const std::string& target) {
    return http::Client(cluster.HttpUrl()).Get(target).status;
  };
  cluster.Up("--secure");
  const std::string url = cluster.HttpUrl();
  EXPECT_TRUE(absl::StartsWith(url, "https://"));
  EXPECT_EQ(status("/clips/kept/video.mp4"), 200);
  EXPECT_EQ(status("/v1/clips"), 200);
  EXPECT_EQ(status("/v1/status"), 401);
  EXPECT_THAT(http::Client(url.substr(url.rfind('/'))).Get("/").body,
              HasSubstr("use https://"));
  cluster.Up("--secure=false");
  EXPECT_EQ(status("/v1/status"), 200);
  EXPECT_THAT(cluster.Must({"ls"}), HasSubstr("kept"));
}

TEST(OperatingTest, NoSecretReachesALogAProcessListOrAMetric) {
  const TestCluster& cluster = SecuredCluster::Get();
  const std::string token = Trimmed(cluster.Must({"token"}));
  const std::string link = Trimmed(cluster.Must({"link", "--clip", "one"}));
  http::Client client(cluster.HttpUrl());
  EXPECT_EQ(client.Get("/clips/one/video.mp4?link=" + link).status, 200);
  std::string seen = client.Get("/clips/two/video.mp4?link=" + link).body;
  seen += client.Get("/v1/nodes?link=" + token + "0").body;
  seen += client.Get("/metrics", {{"Authorization", "Bearer " + token}}).body;
  seen += *ReadFile(cluster.dir() + "/cluster.json");
  for (const char* name : {"coordinator-0", "storage-0", "network-0"}) {
    const nlohmann::json node = cluster.Node(name);
    seen += *ReadFile(node["dir"].get<std::string>() + "/log");
    seen +=
        *ReadFile(absl::StrCat("/proc/", node["pid"].get<int>(), "/cmdline"));
  }
  EXPECT_THAT(seen, HasSubstr("--credentials="));
  const Credentials node =
      *Credentials::Load(cluster.dir() + "/credentials/network");
  for (const std::string& secret :
       {token.substr(token.rfind('.')), link.substr(link.rfind('.')),
        node.keys.links[0], node.keys.tokens[0],
        node.own.key_pem.substr(30, 60)}) {
    EXPECT_FALSE(absl::StrContains(seen, secret));
  }
}

}  // namespace
}  // namespace segue::security
