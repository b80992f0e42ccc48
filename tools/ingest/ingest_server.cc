#include "tools/ingest/ingest_server.h"

#include <optional>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/http/relay.h"
#include "common/rpc/heartbeat.h"
#include "common/rpc/server.h"
#include "common/runtime/advertise.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "common/security/authorizer.h"
#include "tools/cluster/certificate_authority.h"
#include "tools/ingest/routes.h"
#include "tools/system/confinement.h"

namespace segue {
namespace {

ingest::JobEnvironment EnvironmentFor(const IngestServer::Options& options) {
  ingest::JobEnvironment environment{.coordinator = options.coordinator,
                                     .idle_priority = options.idle_priority,
                                     .confine_files = options.confine_files};
  if (const auto credentials = security::ProcessAuthorizer().credentials()) {
    environment.credentials = credentials->folder;
    environment.revocations =
        absl::StrCat(options.dir, "/", security::kRevocationFile);
  }
  return environment;
}

absl::Status GiveUpPrivileges(const ingest::Scratch& scratch,
                              const ingest::JobEnvironment& environment) {
  std::vector<std::string> needed = ingest::MediaPrograms();
  if (needed.empty()) {
    LogWarning("FFmpeg is not on the PATH, so every upload will fail");
  }
  needed.push_back(ingest::JobProgram());
  if (!environment.credentials.empty()) {
    needed.push_back(
        absl::StrCat(environment.credentials, "/", security::kKeyFile));
  }
  ASSIGN_OR_RETURN(const std::string user, LeaveRoot(scratch.path(), needed));
  LogInfo("privileges",
          {{"runs_as", user},
           {"files_of_jobs", environment.confine_files && CanConfineFiles()
                                 ? "confined"
                                 : "not confined"}});
  return absl::OkStatus();
}

}  // namespace

struct IngestServer::Impl {
  Impl(const Options& options, ingest::Scratch scratch)
      : name(options.name),
        scratch(std::move(scratch)),
        coordinator(loop, options.coordinator) {}

  const std::string name;
  const ingest::Scratch scratch;
  EventLoop loop;
  rpc::Channel coordinator;
  rpc::Server server;
  std::string address;

  // These belong to the loop.
  std::optional<ingest::Services> services;
  std::optional<http::Router> router;
  std::optional<Heartbeat> heartbeat;
  bool leaving = false;
};

IngestServer::IngestServer(std::unique_ptr<Impl> impl)
    : impl_(std::move(impl)) {}

absl::StatusOr<std::unique_ptr<IngestServer>> IngestServer::Start(
    const Options& options) {
  ASSIGN_OR_RETURN(ingest::Scratch scratch, ingest::Scratch::Open(options.dir));
  std::vector<std::string> upload_keys;
  if (!security::ProcessAuthorizer().secured()) {
    ASSIGN_OR_RETURN(
        upload_keys,
        security::EnsureUploadKey(options.key_dir.empty() ? options.dir
                                                          : options.key_dir));
  }
  const ingest::JobEnvironment environment = EnvironmentFor(options);
  RETURN_IF_ERROR(GiveUpPrivileges(scratch, environment));

  std::unique_ptr<IngestServer> server(
      new IngestServer(std::make_unique<Impl>(options, std::move(scratch))));
  Impl& impl = *server->impl_;
  impl.loop.Run([&] {
    ingest::Services& services = impl.services.emplace(
        impl.loop, options.name, impl.scratch, options.limits, environment);
    std::vector<http::Route> routes = ingest::LibraryRoutes(services);
    for (http::Route& route : ingest::TusRoutes(services)) {
      routes.push_back(std::move(route));
    }
    routes.push_back(ingest::SubtitleRoute(services));
    impl.router.emplace(std::move(routes), nullptr, upload_keys);
    http::ServeRelayed(impl.loop, impl.server,
                       std::bind_front(&http::Router::Dispatch, &*impl.router));
  });
  ASSIGN_OR_RETURN(impl.address, impl.server.Start(options.listen));
  ASSIGN_OR_RETURN(impl.address,
                   AdvertisedAddress(impl.address, options.advertise));
  impl.loop.Run([&impl] {
    impl.heartbeat.emplace(
        impl.loop, impl.coordinator,
        [&impl](v1::HeartbeatRequest& beat) {
          beat.set_name(impl.name);
          beat.set_role(v1::HeartbeatRequest::ROLE_INGEST);
          beat.set_address(impl.address);
          beat.set_leaving(impl.leaving);
          return true;
        },
        [](const auto&) {});
  });
  return server;
}

IngestServer::~IngestServer() {
  impl_->server.Stop();
  impl_->loop.Run([this] {
    impl_->heartbeat.reset();
    impl_->services.reset();
  });
  impl_->loop.Stop();
}

void IngestServer::Leave() {
  impl_->loop.Run([this] {
    impl_->leaving = true;
    impl_->services->jobs.Close();
  });
}

bool IngestServer::Drained() {
  bool drained = false;
  impl_->loop.Run([&] {
    drained =
        !impl_->services->jobs.busy() && impl_->services->receptions.empty();
  });
  return drained;
}

const std::string& IngestServer::address() const { return impl_->address; }

std::string IngestServer::Metrics() {
  MetricsPage page("ingest", impl_->name);
  impl_->loop.Run([&] { impl_->services->jobs.AddMetrics(page); });
  return page.Text();
}

}  // namespace segue
