#include "tools/bench/compare/servers.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/substitute.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"
#include "tools/bench/compare/clips.h"
#include "tools/cluster/cluster_file.h"
#include "tools/cluster/uploader.h"
#include "tools/system/interrupt.h"

namespace segue::compare {
namespace {

constexpr absl::Duration kStartLimit = absl::Minutes(3);
constexpr absl::Duration kStopLimit = absl::Seconds(30);

// docs/reference/comparison.md gives the reason for each directive.
constexpr char kNginxConfiguration[] = R"(daemon off;
error_log stderr notice;
pid nginx.pid;
worker_processes $0;
worker_rlimit_nofile 16384;
$1
events { worker_connections 8192; }
http {
  access_log off;
  client_body_temp_path temp;
  fastcgi_temp_path temp;
  proxy_temp_path temp;
  scgi_temp_path temp;
  uwsgi_temp_path temp;
  default_type application/octet-stream;
  keepalive_requests 1000000000;
  open_file_cache max=1000 inactive=1h;
  open_file_cache_valid 1h;
  $2
  server {
    listen 127.0.0.1:$3 reuseport backlog=4096;
    location / { $4 }
  }
}
)";

// nginx cannot be asked to pick a free port itself.
absl::StatusOr<int> FreePort() {
  const File probe(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), "a socket");
  sockaddr_in address{.sin_family = AF_INET,
                      .sin_addr = {htonl(INADDR_LOOPBACK)}};
  auto* const generic = reinterpret_cast<sockaddr*>(&address);
  socklen_t size = sizeof(address);
  if (bind(probe.descriptor(), generic, size) != 0 ||
      getsockname(probe.descriptor(), generic, &size) != 0) {
    return ErrnoStatus("cannot find a free port");
  }
  return ntohs(address.sin_port);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Server>> Server::Start(
    const std::vector<std::string>& argv, const std::string& dir,
    const std::string& ready) {
  ASSIGN_OR_RETURN(const File log,
                   File::Open(dir + "/log", O_WRONLY | O_CREAT | O_APPEND));
  const std::string failed = argv[0] + " did not start";
  const absl::StatusOr<Process> process =
      Process::Spawn(argv, {.output = log.descriptor(),
                            .errors = log.descriptor(),
                            .parent_death_signal = SIGTERM});
  if (absl::IsNotFound(process.status())) {
    return absl::UnavailableError(failed + ": is it installed?");
  }
  RETURN_IF_ERROR(process.status());
  std::unique_ptr<Server> server(new Server(*process));
  std::string logged;
  bool running = true;
  const absl::Status waited = WaitUntil(
      [&] {
        running = process->IsRunning();
        logged = ReadFile(log.path()).value_or("");
        return !running || absl::StrContains(logged, ready);
      },
      kStartLimit);
  if (absl::IsCancelled(waited)) return waited;
  if (waited.ok() && running) return server;
  absl::StripAsciiWhitespace(&logged);
  return absl::UnavailableError(
      absl::StrCat(failed, ": ", logged.substr(logged.rfind('\n') + 1)));
}

Server::~Server() {
  process_.Signal(SIGTERM);
  if (AwaitExit({process_}, kStopLimit)) return;
  // Killing the whole process group also ends nginx's workers.
  kill(-process_.pid, SIGKILL);
  AwaitExit({process_}, kStopLimit);
}

absl::StatusOr<std::unique_ptr<Server>> Server::StartSegue(
    const std::string& program, const std::string& dir,
    const std::vector<std::string>& flags, const std::vector<BenchClip>& clips,
    int copies) {
  RETURN_IF_ERROR(MakeFolder(dir));
  const std::string cluster_dir = dir + "/cluster";
  std::vector<std::string> words = {program, "up", "--dir=" + cluster_dir,
                                    "--port=0"};
  words.insert(words.end(), flags.begin(), flags.end());
  ASSIGN_OR_RETURN(std::unique_ptr<Server> server,
                   Start(words, dir, "Cluster ready"));
  ASSIGN_OR_RETURN(LocalCluster local, LocalCluster::Read(cluster_dir));
  for (const LocalNode* node : local.WithRole(kNetworkRole)) {
    server->ports_.push_back(
        std::stoi(node->http.substr(node->http.rfind(':') + 1)));
  }
  Connection cluster(local.WithRole(kCoordinatorRole)[0]->address, cluster_dir);
  for (size_t clip = 0; clip < clips.size(); ++clip) {
    ClipSource source = SourceOf(clips, clip);
    source.begin.mutable_layout()->set_copies(copies);
    const auto stored = UploadClip(cluster, kBlockBytes, source);
    RETURN_IF_ERROR(Annotate(stored.status(), "cannot store the clips"));
    server->stripe_bytes_ = stored->layout().chunk_bytes();
  }
  return server;
}

absl::StatusOr<std::unique_ptr<Server>> Server::StartNginx(
    const std::string& dir, int workers, const std::string& main_directives,
    const std::string& http_directives, const std::string& location) {
  ASSIGN_OR_RETURN(const int port, FreePort());
  // Only their owner may read the scratch folder and the mount.
  const char* const user = geteuid() == 0 ? "user root;\n" : "";
  RETURN_IF_ERROR(MakeFolder(dir));
  RETURN_IF_ERROR(ReplaceFile(
      dir + "/nginx.conf",
      absl::Substitute(kNginxConfiguration, workers, user + main_directives,
                       http_directives, port, location)));
  // Debian installs nginx in /usr/sbin, which is not on an ordinary user's
  // PATH.
  const char* const program =
      access("/usr/sbin/nginx", X_OK) == 0 ? "/usr/sbin/nginx" : "nginx";
  ASSIGN_OR_RETURN(
      std::unique_ptr<Server> server,
      Start({program, "-p", dir, "-c", "nginx.conf", "-e", "stderr"}, dir,
            "start worker process "));
  server->ports_ = {port};
  return server;
}

absl::StatusOr<std::unique_ptr<Server>> Server::StartDiskNginx(
    const std::string& dir, const std::string& root, int64_t read_bytes) {
  const int64_t buffer_bytes = std::max(read_bytes, 2 * kBlockBytes);
  return StartNginx(dir, 2, "thread_pool default threads=256;", "",
                    absl::StrCat("root \"", root,
                                 "\"; aio threads; directio 4k; "
                                 "directio_alignment 4k; "
                                 "output_buffers 1 ",
                                 buffer_bytes >> 10, "k;"));
}

absl::StatusOr<std::unique_ptr<Server>> Server::StartFileNginx(
    const std::string& dir, const std::string& root) {
  return StartNginx(
      dir, 1, "", "",
      absl::StrCat("root \"", root, "\"; sendfile on; tcp_nopush on;"));
}

absl::StatusOr<std::unique_ptr<Server>> Server::StartProxyNginx(
    const std::string& dir, const Server& origin) {
  return StartNginx(
      dir, 1, "",
      absl::StrCat("upstream origin { server 127.0.0.1:", origin.ports()[0],
                   "; keepalive 256; keepalive_requests 1000000000; }"),
      "proxy_pass http://origin; proxy_http_version 1.1; "
      "proxy_set_header Connection \"\"; proxy_buffering off; "
      "proxy_buffer_size 256k; proxy_buffers 4 256k;");
}

}  // namespace segue::compare
