// Every RPC of a secured cluster, and its gRPC viewers.
#include <gmock/gmock.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>

#include <filesystem>
#include <mutex>
#include <set>

#include "absl/strings/str_cat.h"
#include "client/viewer.h"
#include "common/rpc/access.h"
#include "common/runtime/file.h"
#include "google/protobuf/descriptor.pb.h"
#include "segue/v1/coordinator.pb.h"
#include "segue/v1/schedule.pb.h"
#include "tests/cluster/security/secured_cluster.h"

namespace segue::security {
namespace {

using Code = absl::StatusCode;
using Kind = SignedToken::Kind;
using testing::HasSubstr;

constexpr absl::Duration kPatience = absl::Seconds(30);
constexpr absl::Duration kPast = -absl::Minutes(1);

// "Storage/Read", for all that the protos declare.
std::vector<std::string> AllMethods() {
  google::protobuf::FileDescriptorSet protos;
  EXPECT_TRUE(protos.ParseFromString(
      ReadFile(std::filesystem::path(SeguePath()).parent_path().parent_path() /
               "proto/segue.descriptors")
          .value()));
  std::vector<std::string> methods;
  for (const auto& file : protos.file()) {
    for (const auto& service : file.service()) {
      for (const auto& method : service.method()) {
        methods.push_back(service.name() + "/" + method.name());
      }
    }
  }
  EXPECT_THAT(methods, testing::Contains("Viewer/Watch"));
  return methods;
}

// A caller that uses nothing but gRPC itself.
class Outsider {
 public:
  Outsider(const Caller& caller, std::string pass) : pass_(std::move(pass)) {
    grpc::ChannelArguments arguments;
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    for (const char* node :
         {"coordinator-0", "storage-0", "network-0", "ingest-0"}) {
      servers_.emplace_back(grpc::CreateCustomChannel(
          AddressOf(node),
          caller.tls
              ? grpc::SslCredentials({caller.authority_pem, caller.key_pem,
                                      caller.certificate_pem})
              : grpc::InsecureChannelCredentials(),
          arguments));
    }
  }

  // The answers of the servers that have the RPC.
  std::set<Code> Call(const std::string& path,
                      const std::string& request = "") {
    std::set<Code> codes;
    for (grpc::GenericStub& server : servers_) {
      grpc::ClientContext context;
      context.set_deadline(absl::ToChronoTime(absl::Now() + kPatience));
      if (!pass_.empty())
        context.AddMetadata("authorization", "Bearer " + pass_);
      grpc::CompletionQueue queue;
      const grpc::Slice slice(request);
      const auto call = server.PrepareUnaryCall(
          &context, path, grpc::ByteBuffer(&slice, 1), &queue);
      call->StartCall();
      grpc::ByteBuffer response;
      grpc::Status status;
      call->Finish(&response, &status, this);
      void* tag = nullptr;
      bool ok = false;
      queue.Next(&tag, &ok);
      codes.insert(static_cast<Code>(status.error_code()));
    }
    codes.erase(Code::kUnimplemented);
    return codes;
  }

 private:
  const std::string pass_;
  std::vector<grpc::GenericStub> servers_;
};

Caller Anonymous() { return *Caller::FromFiles(OwnAuthority() + "/ca.pem"); }

Caller Holding(Roles roles, absl::Duration life = absl::Hours(1)) {
  return CallerWith(Issue(OwnAuthority(), roles, life), OwnAuthority());
}

TEST(RpcsTest, EveryOneHasARule) {
  for (const std::string& method : AllMethods()) {
    EXPECT_TRUE(rpc::AccessTo("/segue.v1." + method).has_value())
        << method << " needs a line in common/rpc/access.cc";
  }
}

TEST(RpcsTest, EveryOneRefusesAMissingWrongOrExpiredCredential) {
  constexpr Roles kAll = kAnyNode | kOperator | kIngest;
  const struct {
    const char* what;
    Caller caller;
    std::string pass;
    Code code = Code::kUnauthenticated;
  } strangers[] = {
      {"plain text", {}, "", Code::kUnavailable},
      {"nothing", Anonymous()},
      {"a foreign certificate",
       CallerWith(Issue(ForeignAuthority(), kAll), OwnAuthority())},
      {"an expired certificate", Holding(kAll, kPast)},
      {"a malformed token", Anonymous(), "letmein"},
      {"a foreign token", Anonymous(),
       Signed(Kind::kOperator, "", kPatience, ForeignAuthority())},
      {"an expired token", Anonymous(), Signed(Kind::kOperator, "", kPast)},
      {"a foreign link", Anonymous(),
       Signed(Kind::kClip, "one", kPatience, ForeignAuthority())},
      {"an expired link", Anonymous(), Signed(Kind::kClip, "one", kPast)}};
  for (const auto& [what, caller, pass, code] : strangers) {
    Outsider outsider(caller, pass);
    for (const std::string& method : AllMethods()) {
      EXPECT_EQ(outsider.Call("/segue.v1." + method), std::set{code})
          << method << " with " << what;
    }
  }
}

TEST(RpcsTest, AGoodCredentialReachesOnlyAsFarAsItsRole) {
  const std::set<std::string> viewing = {"Viewer/Download", "Viewer/Watch"};
  const struct {
    const char* what;
    Caller caller;
    std::string pass;
    Code code;
    std::set<std::string> allowed;
  } holders[] = {
      {"no role", Holding(0), "", Code::kPermissionDenied, {}},
      {"a network node",
       Holding(kNetwork),
       "",
       Code::kPermissionDenied,
       {"Coordinator/GetClip", "Coordinator/GetStatus", "Coordinator/GetTable",
        "Coordinator/Heartbeat", "Coordinator/ListClips", "ReadPipe/Pipe",
        "Relay/Forward", "Scheduler/Schedule", "Storage/Read",
        "Stories/GetStory", "Stories/ListStories", "StoryStats/AddStoryCounts",
        "StoryStats/GetStoryStats"}},
      {"a storage node",
       Holding(kStorage),
       "",
       Code::kPermissionDenied,
       {"Coordinator/CheckTombstones", "Coordinator/Heartbeat",
        "Storage/Read"}},
      {"an ingest process",
       Holding(kIngest),
       "",
       Code::kPermissionDenied,
       {"Coordinator/GetClip", "Coordinator/GetStatus", "Coordinator/Heartbeat",
        "Coordinator/ListClips", "Coordinator/RemoveClip", "Coordinator/Upload",
        "Storage/Write", "Stories/GetStory", "Stories/ListStories",
        "Stories/RemoveStory", "Stories/StoreStory"}},
      {"an upload token",
       Anonymous(),
       Signed(Kind::kUpload),
       Code::kUnauthenticated,
       {}},
      {"an operator's token", Anonymous(), Signed(Kind::kOperator),
       Code::kUnauthenticated, viewing},
      {"a link", Anonymous(), Signed(Kind::kClip, "one"),
       Code::kUnauthenticated, viewing}};
  for (const auto& [what, caller, pass, code, allowed] : holders) {
    Outsider outsider(caller, pass);
    for (const std::string& method : AllMethods()) {
      if (allowed.contains(method)) continue;
      EXPECT_EQ(outsider.Call("/segue.v1." + method), std::set{code})
          << method << " by " << what;
    }
  }
  EXPECT_EQ(Outsider(Holding(kOperator), "").Call("/segue.v1.Storage/Drop"),
            std::set{Code::kPermissionDenied});
  EXPECT_EQ(Outsider(Holding(kAnyNode), "").Call("/segue.v1.Admin/Backup"),
            std::set{Code::kPermissionDenied});
}

TEST(RpcsTest, HealthIsOpenAndReflectionIsGone) {
  Outsider outsider(Anonymous(), "");
  EXPECT_EQ(outsider.Call("/grpc.health.v1.Health/Check"), std::set{Code::kOk});
  EXPECT_THAT(outsider.Call("/grpc.reflection.v1alpha.ServerReflection/"
                            "ServerReflectionInfo"),
              testing::IsEmpty());
}

TEST(RpcsTest, ACertificateThatExpiresLosesItsOpenConnectionAndStream) {
  EventLoop loop;
  // A busy machine may need longer to get the first call in.
  for (absl::Duration life = absl::Seconds(3); life < kPatience; life *= 2) {
    const Caller caller = Holding(kNetwork, life);
    rpc::Channel channel(loop, AddressOf("coordinator-0"), &caller);
    const auto list = [&channel] {
      return channel
          .CallAndWait<v1::ListClipsResponse>(v1::ListClipsRequest(), kPatience)
          .status();
    };
    rpc::Stream<v1::ScheduleResponse, v1::ScheduleRequest> stream;
    bool heard = false;
    absl::Status end;
    loop.Run([&] {
      stream = channel.OpenStream<v1::ScheduleRequest, v1::ScheduleResponse>();
      stream.Listen({[&](const v1::ScheduleResponse&) { heard = true; },
                     [&](const absl::Status& why) { end = why; }});
    });
    const bool listed = list().ok();
    EXPECT_TRUE(Eventually([&] {
      bool ended = false;
      loop.Run([&] {
        stream.Write({});
        ended = !end.ok();
      });
      return ended;
    }));
    loop.Run([&] { stream = {}; });
    EXPECT_THAT(end.ToString(), HasSubstr("expired on"));
    EXPECT_THAT(list().ToString(), HasSubstr("'sample' expired on"));
    if (listed && heard) return;
  }
  FAIL() << "the certificate was never taken";
}

TEST(RpcsTest, ADownloadNeedsALinkToItsClip) {
  for (const std::string& link :
       {Signed(Kind::kClip, "two"), Signed(Kind::kStory, "tale")}) {
    Outsider viewer(Anonymous(), link);
    for (const auto& [clip, code] : {std::pair("two", Code::kOk),
                                     {"secret", Code::kPermissionDenied},
                                     {"unknown", Code::kPermissionDenied}}) {
      v1::DownloadRequest request;
      request.set_clip(clip);
      EXPECT_EQ(
          viewer.Call("/segue.v1.Viewer/Download", request.SerializeAsString()),
          std::set{code});
    }
  }
}

// Says what came of each request: the clip that started, or a status code.
class Watcher {
 public:
  explicit Watcher(const std::string& link, const std::string& story = "")
      : cluster_({AddressOf("network-0")}, Anonymous()),
        viewer(
            cluster_, {.link = link, .story = story},
            {.on_start = [this](const auto& start,
                                bool) { Note(start.clip()); },
             .on_refused = [this](auto, const absl::Status& why) { Note(why); },
             .on_end = [this](const absl::Status& why) { Note(why); }}) {}

  std::string Next() {
    std::string next;
    Eventually([&] {
      const std::lock_guard lock(mutex_);
      if (taken_ < outcomes_.size()) next = outcomes_[taken_++];
      return !next.empty();
    });
    return next;
  }

 private:
  void Note(const absl::Status& why) {
    Note(absl::StatusCodeToString(why.code()));
  }
  void Note(const std::string& outcome) {
    const std::lock_guard lock(mutex_);
    outcomes_.push_back(outcome);
  }

  std::mutex mutex_;
  std::vector<std::string> outcomes_;
  size_t taken_ = 0;
  client::Cluster cluster_;

 public:
  client::Viewer viewer;
};

v1::Cue CueOf(const std::string& clip, const std::string& link = "") {
  v1::Cue cue = client::At(clip, absl::ZeroDuration());
  cue.set_link(link);
  return cue;
}

TEST(WatchTest, OpensOnlyWhatItsLinkCovers) {
  for (const auto& [link, outcome] :
       {std::pair(Signed(Kind::kClip, "secret"), "secret"),
        {Signed(Kind::kClip, "one"), "PERMISSION_DENIED"},
        {Signed(Kind::kStory, "tale"), "PERMISSION_DENIED"},
        {"two\nlines", "UNAUTHENTICATED"},
        {"", "UNAUTHENTICATED"}}) {
    Watcher watcher(link);
    watcher.viewer.Open(CueOf("secret"));
    EXPECT_EQ(watcher.Next(), outcome);
  }
}

TEST(WatchTest, AStoryNeedsItsOwnLink) {
  for (const auto& [link, outcome] :
       {std::pair(Signed(Kind::kStory, "tale"), "one"),
        {Signed(Kind::kStory, "other"), "PERMISSION_DENIED"},
        {Signed(Kind::kClip, "one"), "PERMISSION_DENIED"}}) {
    for (const v1::Cue& cue : {client::Scene(), CueOf("one")}) {
      Watcher watcher(link, "tale");
      watcher.viewer.Open(cue);
      EXPECT_EQ(watcher.Next(), outcome);
    }
  }
}

TEST(WatchTest, JumpsAndQueuesOnlyWithinItsLinks) {
  Watcher watcher(Signed(Kind::kStory, "tale"));
  client::Viewer& viewer = watcher.viewer;
  viewer.Open(CueOf("one"));
  EXPECT_EQ(watcher.Next(), "one");
  viewer.Jump(CueOf("secret"));
  EXPECT_EQ(watcher.Next(), "PERMISSION_DENIED");
  viewer.Queue(CueOf("secret"));
  EXPECT_EQ(watcher.Next(), "PERMISSION_DENIED");
  viewer.Jump(CueOf("secret", Signed(Kind::kClip, "secret", kPast)));
  EXPECT_EQ(watcher.Next(), "UNAUTHENTICATED");
  viewer.Jump(CueOf("two"));
  EXPECT_EQ(watcher.Next(), "two");
  viewer.Jump(CueOf("secret", Signed(Kind::kClip, "secret")));
  EXPECT_EQ(watcher.Next(), "secret");
  viewer.SetSpeed(2);
  EXPECT_EQ(watcher.Next(), "secret");
}

TEST(WatchTest, StopsJumpingWhenItsLinkExpiresAndGoesOnWithANewOne) {
  for (absl::Duration life = absl::Seconds(3); life < kPatience; life *= 2) {
    Watcher watcher(Signed(Kind::kClip, "one", life));
    const absl::Time expired = absl::Now() + life;
    watcher.viewer.Open(CueOf("one"));
    // A busy machine may need longer.
    if (watcher.Next() != "one") continue;
    Eventually([&] { return absl::Now() > expired; });
    watcher.viewer.SetSpeed(2);
    EXPECT_EQ(watcher.Next(), "UNAUTHENTICATED");
    watcher.viewer.Jump(CueOf("one"));
    EXPECT_EQ(watcher.Next(), "UNAUTHENTICATED");
    watcher.viewer.Jump(CueOf("one", Signed(Kind::kClip, "one")));
    EXPECT_EQ(watcher.Next(), "one");
    return;
  }
  FAIL() << "the link was never taken";
}

}  // namespace
}  // namespace segue::security
