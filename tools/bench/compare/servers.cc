#include "tools/bench/compare/servers.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <ctime>
#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/substitute.h"
#include "common/model/clip_index.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"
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

// nginx cannot be asked to pick one.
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

absl::Duration CpuTimeOfTree(int pid) {
  clockid_t clock = 0;
  timespec used{};
  if (clock_getcpuclockid(pid, &clock) == 0) clock_gettime(clock, &used);
  absl::Duration total = absl::DurationFromTimespec(used);
  std::error_code ignored;
  for (const auto& thread : std::filesystem::directory_iterator(
           absl::StrCat("/proc/", pid, "/task"), ignored)) {
    const std::string children =
        ReadFile(thread.path() / "children").value_or("");
    for (absl::string_view word : absl::StrSplit(children, ' ')) {
      if (int child = 0; absl::SimpleAtoi(word, &child)) {
        total += CpuTimeOfTree(child);
      }
    }
  }
  return total;
}

// Each block is a fragment that begins with a keyframe.
absl::Status Upload(Connection& cluster, const Library& library, int clip) {
  ClipSource source;
  source.begin.set_name(Library::Name(clip));
  source.index.set_version(kClipIndexVersion);
  for (int64_t block = 0; block < library.blocks_per_clip(); ++block) {
    source.index.add_fragment_bytes(kBlockBytes);
    source.index.add_fragment_duration_us(
        absl::ToInt64Microseconds(kBlockPlayTime));
    source.index.add_fragment_keyframe_bytes(1);
  }
  source.read_video = [clip](int64_t offset, absl::Span<char> into) {
    Library::Fill(clip, offset, into);
    return absl::OkStatus();
  };
  return UploadClip(cluster, kBlockBytes, source, [](double) {}).status();
}

}  // namespace

absl::StatusOr<std::unique_ptr<Server>> Server::Start(
    std::vector<std::string> words, const std::string& dir,
    const std::string& ready) {
  ASSIGN_OR_RETURN(const File log,
                   File::Open(dir + "/log", O_WRONLY | O_CREAT | O_APPEND));
  std::vector<char*> argv(words.size() + 1);
  for (size_t i = 0; i < words.size(); ++i) argv[i] = words[i].data();
  const pid_t pid = fork();
  if (pid < 0) return ErrnoStatus("cannot start " + words[0]);
  if (pid == 0) {
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    // Ctrl-C then reaches only this program, which stops things in order.
    setpgid(0, 0);
    dup2(log.descriptor(), STDOUT_FILENO);
    dup2(log.descriptor(), STDERR_FILENO);
    execvp(argv[0], argv.data());
    _exit(1);
  }
  std::unique_ptr<Server> server(new Server(pid));
  std::string said;
  const absl::Status waited = WaitUntil(
      [&] {
        if (waitpid(pid, nullptr, WNOHANG) == pid) server->pid_ = 0;
        said = ReadFile(log.path()).value_or("");
        return server->pid_ == 0 || absl::StrContains(said, ready);
      },
      kStartLimit);
  if (absl::IsCancelled(waited)) return waited;
  if (waited.ok() && server->pid_ != 0) return server;
  absl::StripAsciiWhitespace(&said);
  return absl::UnavailableError(absl::StrCat(
      words[0], " did not start: ",
      said.empty() ? "is it installed?" : said.substr(said.rfind('\n') + 1)));
}

Server::~Server() {
  if (pid_ == 0) return;
  kill(pid_, SIGTERM);
  const absl::Time limit = MonotonicNow() + kStopLimit;
  while (waitpid(pid_, nullptr, WNOHANG) == 0) {
    if (MonotonicNow() > limit) kill(-pid_, SIGKILL);
    absl::SleepFor(absl::Milliseconds(10));
  }
}

absl::Duration Server::CpuTime() const { return CpuTimeOfTree(pid_); }

absl::StatusOr<std::unique_ptr<Server>> Server::StartSegue(
    const std::string& program, const std::string& dir,
    const std::vector<std::string>& flags, const Library& library) {
  RETURN_IF_ERROR(MakeFolder(dir));
  const std::string cluster_dir = dir + "/cluster";
  std::vector<std::string> words = {program, "up", "--dir=" + cluster_dir,
                                    "--port=0"};
  words.insert(words.end(), flags.begin(), flags.end());
  ASSIGN_OR_RETURN(std::unique_ptr<Server> server,
                   Start(std::move(words), dir, "Cluster ready"));
  ASSIGN_OR_RETURN(LocalCluster local, LocalCluster::Read(cluster_dir));
  for (const LocalNode* node : local.WithRole(kNetworkRole)) {
    server->ports_.push_back(
        std::stoi(node->http.substr(node->http.rfind(':') + 1)));
  }
  Connection cluster(local.WithRole(kCoordinatorRole)[0]->address, cluster_dir);
  for (int clip = 0; clip < library.clips(); ++clip) {
    RETURN_IF_ERROR(
        Annotate(Upload(cluster, library, clip), "cannot store the clips"));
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
  // A user's PATH lacks Debian's place for it.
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
    const std::string& dir, const std::string& root) {
  return StartNginx(dir, 2, "thread_pool default threads=256;", "",
                    absl::StrCat("root \"", root,
                                 "\"; aio threads; directio 4k; "
                                 "directio_alignment 4k; "
                                 "output_buffers 1 512k;"));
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
