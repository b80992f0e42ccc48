// Certificates on a running cluster: the limits of each role, revocation and
// renewal. Each test has a cluster of its own.
#include <gmock/gmock.h>
#include <openssl/ssl.h>

#include <csignal>
#include <filesystem>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/rpc/channel.h"
#include "common/runtime/file.h"
#include "common/security/authorizer.h"
#include "common/security/openssl.h"
#include "segue/v1/coordinator.pb.h"
#include "segue/v1/pipe.pb.h"
#include "segue/v1/schedule.pb.h"
#include "segue/v1/viewer.pb.h"
#include "tests/cluster/cluster_fixture.h"
#include "tests/cluster/security/with_server.h"
#include "tests/common/security/sample_credentials.h"
#include "tests/media/sample_media.h"

namespace segue::security {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;
using Beat = v1::HeartbeatRequest;

constexpr absl::Duration kPatience = absl::Seconds(30);
constexpr char kRevoked[] = "was revoked on";

// The serial number of the certificate that a new connection is shown.
std::string SerialAt(const std::string& address) {
  const Owned<SSL_CTX> context(SSL_CTX_new(TLS_client_method()));
  const Owned<SSL> session(SSL_new(context.get()));
  constexpr unsigned char kProtocols[] = {2, 'h', '2'};
  SSL_set_alpn_protos(session.get(), kProtocols, sizeof(kProtocols));
  BIO* socket = BIO_new_connect(address.c_str());
  SSL_set_bio(session.get(), socket, socket);
  if (SSL_connect(session.get()) != 1) return "";
  return Describe(*SSL_get0_peer_certificate(session.get())).serial;
}

std::string SerialIn(const std::string& folder) {
  return Credentials::Load(folder).value().own.certificate.serial;
}

// A stream that sends nothing, and notes how it ends.
template <typename Request, typename Response>
class IdleStream {
 public:
  IdleStream(const std::string& address, const Caller& caller)
      : channel_(loop_, address, &caller) {
    loop_.Run([this] {
      stream_ = channel_.OpenStream<Request, Response>();
      stream_.Listen(
          {[](const Response&) {},
           [this](const absl::Status& why) { end_ = why.ToString(); }});
    });
  }
  ~IdleStream() {
    loop_.Run([this] { stream_ = {}; });
    loop_.Stop();
  }

  // Returns once the server has admitted the stream. It takes calls in order.
  template <typename Answer, typename Question>
  void AwaitAdmission() {
    EXPECT_FALSE(absl::IsDeadlineExceeded(
        channel_.CallAndWait<Answer>(Question(), kPatience).status()));
    EXPECT_EQ(End(), "");
  }
  std::string AwaitEnd() {
    Eventually([this] { return !End().empty(); }, kPatience);
    return End();
  }

 private:
  std::string End() {
    std::string end;
    loop_.Run([&] { end = end_; });
    return end;
  }

  EventLoop loop_;
  rpc::Channel channel_;
  rpc::Stream<Response, Request> stream_;
  std::string end_;
};

class CertificatesTest : public testing::Test {
 protected:
  CertificatesTest() { std::signal(SIGPIPE, SIG_IGN); }
  ~CertificatesTest() override { SetProcessAuthorizer({}); }

  std::string Folder(const std::string& holder) const {
    return cluster_.dir() + "/credentials/" + holder;
  }
  std::string Address(const std::string& node) const {
    return cluster_.Node(node)["address"];
  }
  std::string Log(const std::string& node) const {
    return ReadFile(cluster_.Node(node)["dir"].get<std::string>() + "/log")
        .value();
  }

  ProcessResult Certs(std::vector<std::string> flags) const {
    flags.insert(flags.begin(), {"certs", "--authority", Folder("authority")});
    return RunSegue(flags);
  }
  // Returns a new folder from `segue certs`.
  std::string Issued(const std::string& name, const std::string& role) const {
    std::string folder = SampleFolder();
    const ProcessResult made =
        role == "operator" ? Certs({"--operator", name, "-o", folder})
                           : Certs({"--node", name, "--role", role, "--host",
                                    "127.0.0.1", "-o", folder});
    EXPECT_EQ(made.exit_code, 0) << made.errors;
    return folder;
  }
  Caller As(const std::string& folder) const {
    return CallerWith(folder, Folder("authority"));
  }

  template <typename Response, typename Request>
  absl::StatusOr<Response> Call(const std::string& folder,
                                const std::string& address,
                                const Request& request) {
    const Caller caller = As(folder);
    return rpc::Channel(loop_, address, &caller)
        .CallAndWait<Response>(request, kPatience);
  }
  std::string Send(const std::string& folder, const Beat& beat) {
    return Call<v1::HeartbeatResponse>(folder, Address("coordinator-0"), beat)
        .status()
        .ToString();
  }
  std::string List(const std::string& folder) {
    return Call<v1::ListClipsResponse>(folder, Address("coordinator-0"),
                                       v1::ListClipsRequest())
        .status()
        .ToString();
  }
  std::string Read(const std::string& folder, const std::string& address,
                   v1::Urgency urgency = v1::URGENCY_TIMED) {
    v1::ReadRequest request;
    request.set_urgency(urgency);
    return Call<v1::ReadResponse>(folder, address, request).status().ToString();
  }
  v1::GetStatusResponse Status() {
    return Call<v1::GetStatusResponse>(Folder("operator"),
                                       Address("coordinator-0"),
                                       v1::GetStatusRequest())
        .value_or(v1::GetStatusResponse());
  }

  void ExpectStoresAndServes(const std::string& name) {
    EXPECT_TRUE(Eventually([this] { return Status().healthy(); }));
    cluster_.Must(
        {"put", MakeClip("clip.mp4", {.seconds = 1}), "--name", name});
    cluster_.Must({"get", name, "-o", SamplePath(name + ".mp4")});
  }

  const TestCluster cluster_{"--secure --signed-links"};
  EventLoop loop_;
};

Beat Heartbeat(const std::string& name, Beat::Role role, uint64_t serial = 0) {
  Beat beat;
  beat.set_name(name);
  beat.set_role(role);
  beat.set_address("127.0.0.1:1");
  if (serial != 0) beat.add_disks()->set_serial(serial);
  return beat;
}

TEST_F(CertificatesTest, EachRoleDoesOnlyItsOwnWork) {
  const std::string edge = Issued("edge", "network");
  EXPECT_THAT(Send(edge, Heartbeat("edge", Beat::ROLE_STORAGE, 7)),
              HasSubstr("lacks the role storage"));
  EXPECT_THAT(Send(edge, Heartbeat("edge", Beat::ROLE_NETWORK, 7)),
              HasSubstr("only a storage node may offer disks"));
  EXPECT_THAT(Send(edge, Heartbeat("edge", Beat::ROLE_UNSPECIFIED, 7)),
              HasSubstr("states no role"));
  EXPECT_EQ(Status().disks_size(), 4);
  Beat beat = Heartbeat("edge", Beat::ROLE_NETWORK);
  EXPECT_EQ(Send(edge, beat), "OK");
  beat.set_epoch((uint64_t{1} << 53) - 1);
  EXPECT_THAT(Send(edge, beat), HasSubstr("no leader has had the epoch"));

  const std::string shelf = Issued("shelf", "storage");
  EXPECT_THAT(Send(shelf, Heartbeat("shelf", Beat::ROLE_NETWORK)),
              HasSubstr("lacks the role network"));
  beat = Heartbeat("shelf", Beat::ROLE_STORAGE);
  beat.mutable_viewers()->set_streams(100);
  EXPECT_THAT(Send(shelf, beat), HasSubstr("only a network node may serve"));
  EXPECT_THAT(Read(shelf, Address("storage-0"), v1::URGENCY_URGENT),
              HasSubstr("PERMISSION_DENIED"));
  EXPECT_THAT(Read(shelf, Address("storage-0"), v1::URGENCY_SPARE),
              testing::Not(HasSubstr("PERMISSION_DENIED")));
}

TEST_F(CertificatesTest, NoNodeActsAsAnother) {
  const std::string shelf = Issued("shelf", "storage");
  const uint64_t in_use = Status().disks(0).report().serial();
  EXPECT_THAT(Send(shelf, Heartbeat("shelf", Beat::ROLE_STORAGE, in_use)),
              HasSubstr("while 'storage' serves that disk"));
  EXPECT_THAT(Send(Issued("edge", "network"),
                   Heartbeat("network-0", Beat::ROLE_NETWORK)),
              HasSubstr("belongs to 'network'"));
  Beat elsewhere = Heartbeat("shelf", Beat::ROLE_STORAGE, 7);
  elsewhere.set_address("127.0.0.2:1");
  EXPECT_THAT(Send(shelf, elsewhere), HasSubstr("not for 127.0.0.2"));

  // A storage node keeps its name while it is down, and across a restart.
  cluster_.Must({"down"});
  const Beat usurper = Heartbeat("storage-0", Beat::ROLE_STORAGE);
  WithServer({"coordinator", "--listen=127.0.0.1:0", "--disk-model=none",
              "--dir", cluster_.Node("coordinator-0")["dir"], "--credentials",
              Folder("coordinator")},
             [&](const std::vector<std::string>& addresses) {
               const auto send = [&](const std::string& folder) {
                 return Call<v1::HeartbeatResponse>(folder, addresses[0],
                                                    usurper)
                     .status()
                     .ToString();
               };
               EXPECT_THAT(send(shelf), HasSubstr("belongs to 'storage'"));
               EXPECT_THAT(send(Issued("storage-0", "storage")),
                           testing::Not(HasSubstr("PERMISSION_DENIED")));
             });
}

TEST_F(CertificatesTest, AClientChecksTheRoleOfItsServer) {
  EXPECT_THAT(RunSegue({"status", "--coordinator", Address("network-0"),
                        "--credentials", Folder("operator")})
                  .errors,
              HasSubstr("'network' lacks the role coordinator"));
  EXPECT_THAT(Read(Folder("network"), Address("coordinator-0")),
              HasSubstr("'coordinator' lacks the role storage"));
  EXPECT_THAT(
      Call<v1::DownloadResponse>(Folder("operator"), Address("storage-0"),
                                 v1::DownloadRequest())
          .status()
          .ToString(),
      HasSubstr("'storage' lacks the role network"));
}

TEST_F(CertificatesTest, ARevocationEndsOpenStreamsOnEveryServer) {
  const std::string edge = Issued("edge", "network");
  const std::string laptop = Issued("laptop", "operator");
  const std::string bystander = Issued("laptop", "operator");
  IdleStream<v1::ScheduleRequest, v1::ScheduleResponse> schedule(
      Address("coordinator-0"), As(edge));
  IdleStream<v1::PipeRequest, v1::PipeResponse> pipe(Address("storage-1"),
                                                     As(edge));
  IdleStream<v1::WatchRequest, v1::WatchResponse> watch(Address("network-0"),
                                                        As(laptop));
  schedule.AwaitAdmission<v1::ListClipsResponse, v1::ListClipsRequest>();
  pipe.AwaitAdmission<v1::ReadResponse, v1::ReadRequest>();
  watch.AwaitAdmission<v1::DownloadResponse, v1::DownloadRequest>();

  EXPECT_THAT(cluster_.Must({"revoke", "--name", "edge", "--certificate",
                             laptop + "/cert.pem"}),
              HasSubstr("Every node that is up has this list"));
  EXPECT_THAT(schedule.AwaitEnd(), HasSubstr(kRevoked));
  EXPECT_THAT(pipe.AwaitEnd(), HasSubstr(kRevoked));
  EXPECT_THAT(watch.AwaitEnd(), HasSubstr(kRevoked));
  EXPECT_THAT(Read(edge, Address("storage-0")), HasSubstr(kRevoked));
  EXPECT_THAT(List(laptop), HasSubstr(kRevoked));
  EXPECT_EQ(List(bystander), "OK");
  EXPECT_EQ(List(Issued("edge", "network")), "OK");
}

TEST_F(CertificatesTest, ARevocationOutlastsRestartsAndALostCatalog) {
  const std::string edge = Issued("edge", "network");
  cluster_.Signal("storage-1", SIGKILL);
  EXPECT_THAT(cluster_.Must({"revoke", "--serial", SerialIn(edge)}),
              HasSubstr("Down or revoked: storage-1"));
  cluster_.Up();
  EXPECT_TRUE(Eventually([&] {
    return absl::StrContains(Read(edge, Address("storage-1")), kRevoked);
  }));
  cluster_.Must({"down"});

  // Each of these two starts alone, so no other server can tell it.
  const std::string coordinator = cluster_.Node("coordinator-0")["dir"];
  // A standby that takes over has only the catalog.
  ASSERT_TRUE(fs::remove(coordinator + "/revoked.txt"));
  WithServer({"coordinator", "--listen=127.0.0.1:0", "--disk-model=none",
              "--dir", coordinator, "--credentials", Folder("coordinator")},
             [&](const std::vector<std::string>& addresses) {
               EXPECT_THAT(Call<v1::ListClipsResponse>(edge, addresses[0],
                                                       v1::ListClipsRequest())
                               .status()
                               .ToString(),
                           HasSubstr(kRevoked));
             });
  const nlohmann::json storage = cluster_.Node("storage-1");
  WithServer({"storage-node", "--listen=127.0.0.1:0", "--disk-model=none",
              "--drain-time=0s", "--coordinator=127.0.0.1:1", "--dir",
              storage["dir"], "--disk", storage["disks"][0], "--disk",
              storage["disks"][1], "--credentials", Folder("storage")},
             [&](const std::vector<std::string>& addresses) {
               EXPECT_THAT(Read(edge, addresses[0]), HasSubstr(kRevoked));
             });

  fs::remove(coordinator + "/revoked.txt");
  ASSERT_GT(fs::remove_all(coordinator + "/catalog"), 0U);
  cluster_.Must({"recover"});
  EXPECT_TRUE(
      Eventually([&] { return absl::StrContains(List(edge), kRevoked); }));
}

TEST_F(CertificatesTest, ARevokedServerIsShunnedUntilItIsRenewed) {
  const std::string edge = Issued("edge", "network");
  SetProcessAuthorizer(
      {std::make_shared<Credentials>(*Credentials::Load(edge))});
  IdleStream<v1::PipeRequest, v1::PipeResponse> pipe(Address("storage-0"),
                                                     As(edge));
  pipe.AwaitAdmission<v1::ReadResponse, v1::ReadRequest>();
  const nlohmann::json before = cluster_.Node("storage-0");

  cluster_.Must({"revoke", "--name", "storage"});
  const v1::GetStatusResponse status = Status();
  EXPECT_EQ(status.disks_size(), 4);
  for (const auto& disk : status.disks()) EXPECT_EQ(disk.state(), "down");
  ASSERT_EQ(ProcessAuthorizer().Revoke(
                Credentials::Load(Folder("operator"))->revocations.Lines()),
            absl::OkStatus());
  EXPECT_THAT(pipe.AwaitEnd(), HasSubstr("'storage' was revoked on"));
  EXPECT_THAT(Read(edge, Address("storage-0")),
              HasSubstr("'storage' was revoked on"));

  EXPECT_EQ(Certs({"--renew", "-o", Folder("storage")}).exit_code, 0);
  ExpectStoresAndServes("after");
  EXPECT_EQ(cluster_.Node("storage-0"), before);
}

TEST_F(CertificatesTest, ARevocationThatWouldDoHarmOrIsForgedIsRefused) {
  const std::string foreign = SampleFolder();
  const std::string stranger = Issue(foreign, kOperator) + "/cert.pem";
  for (const auto& [flags, cause] :
       std::vector<std::pair<std::vector<std::string>, std::string>>{
           {{"revoke", "--name", "coordinator"}, "leading coordinator's"},
           {{"revoke", "--name", "operator"}, "that this command is using"},
           {{"revoke", "--name", "storage", "--authority", foreign},
            "not signed by this cluster's authority"},
           {{"revoke", "--certificate", stranger}, "was not issued by"},
           {{"revoke", "--serial", "xyz"}, "hexadecimal"},
           {{"revoke", "--authority", SampleFolder()}, "no ca-key.pem"}}) {
    const ProcessResult result = cluster_.Run(flags);
    EXPECT_NE(result.exit_code, 0) << cause;
    EXPECT_THAT(result.errors, HasSubstr(cause));
  }
  EXPECT_THAT(cluster_.Must({"revoke"}),
              HasSubstr("No certificate is revoked"));

  // This follows the advice for the leader's certificate.
  const std::string stolen = SampleFolder();
  fs::copy(Folder("coordinator"), stolen);
  cluster_.Must({"revoke", "--name", "coordinator", "--offline"});
  EXPECT_EQ(Certs({"--renew", "-o", Folder("coordinator")}).exit_code, 0);
  EXPECT_TRUE(Eventually([&] {
    return absl::StrContains(Read(stolen, Address("storage-0")), kRevoked);
  }));
  ExpectStoresAndServes("after");
}

TEST_F(CertificatesTest, EveryPortTakesARenewedCertificateWithoutARestart) {
  ExpectStoresAndServes("before");
  const std::string https = cluster_.HttpUrl().substr(sizeof("https://") - 1);
  std::vector<std::string> old_serials;
  for (const std::string role : {"coordinator", "storage", "network"}) {
    old_serials.push_back(SerialIn(Folder(role)));
    EXPECT_EQ(SerialAt(Address(role + "-0")), old_serials.back());
    EXPECT_THAT(Certs({"--renew", "-o", Folder(role)}).output,
                HasSubstr(old_serials.back()));
    const std::string renewed = SerialIn(Folder(role));
    ASSERT_NE(renewed, old_serials.back());
    EXPECT_TRUE(
        Eventually([&] { return SerialAt(Address(role + "-0")) == renewed; }));
  }
  EXPECT_EQ(SerialAt(https), SerialIn(Folder("network")));

  // The servers now present the new certificates to each other as well.
  for (const std::string& serial : old_serials) {
    cluster_.Must({"revoke", "--serial", serial});
  }
  ExpectStoresAndServes("after");
  cluster_.Must({"get", "before", "-o", SamplePath("again.mp4")});
}

TEST_F(CertificatesTest, AFaultyRenewalLeavesTheOldCertificateInUse) {
  const std::string serial = SerialIn(Folder("network"));
  const auto install = [this](const std::string& from, const char* file) {
    fs::copy(from + "/" + file, Folder("network") + "/" + file,
             fs::copy_options::overwrite_existing);
  };
  const auto expect_refusal = [&](const char* cause) {
    EXPECT_TRUE(Eventually([&] {
      return absl::StrContains(Log("network-0"), cause);
    })) << cause;
    EXPECT_EQ(SerialAt(Address("network-0")), serial);
  };
  const std::string wrong_role = Issued("network", "storage");
  install(wrong_role, kCertificateFile);
  expect_refusal("it is not the key of");
  install(wrong_role, kKeyFile);
  expect_refusal("lacks the role network");

  const std::string good = Issued("network", "network");
  install(good, kCertificateFile);
  install(good, kKeyFile);
  EXPECT_TRUE(Eventually(
      [&] { return SerialAt(Address("network-0")) == SerialIn(good); }));
}

}  // namespace
}  // namespace segue::security
