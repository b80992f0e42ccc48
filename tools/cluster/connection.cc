#include "tools/cluster/connection.h"

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "common/model/clip_record.h"
#include "common/model/leadership.h"
#include "common/runtime/listen_address.h"
#include "common/runtime/status.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/cluster/cluster_file.h"
#include "tools/cluster/process_credentials.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

// Network nodes register a moment after a coordinator has started, or has got
// its catalog back.
constexpr absl::Duration kRegistrationLimit = absl::Seconds(3);

std::vector<v1::HeartbeatRequest> LiveNetworkNodes(
    const v1::GetStatusResponse& status) {
  std::vector<v1::HeartbeatRequest> nodes;
  for (const v1::GetStatusResponse::Node& node : status.nodes()) {
    if (node.up() &&
        node.report().role() == v1::HeartbeatRequest::ROLE_NETWORK) {
      nodes.push_back(node.report());
    }
  }
  return nodes;
}

absl::Status NotRunning(const std::string& dir) {
  return absl::UnavailableError(absl::StrCat(
      "the cluster in ", dir, " is not running; start it with `segue up --dir ",
      dir, "`"));
}

}  // namespace

absl::Status Connection::Explain(const absl::Status& status) const {
  // These come from a coordinator that has been reached.
  if (IsStandbyRefusal(status) || absl::StrContains(status.message(), "etcd")) {
    return status;
  }
  if (!absl::IsUnavailable(status) ||
      !absl::StrContains(status.message(), coordinator_.address())) {
    return status;
  }
  if (absl::StrContains(status.message(), "speaks only TLS")) {
    return {status.code(),
            absl::StrCat(status.message(), "; give --credentials")};
  }
  const bool handshake = absl::StrContains(status.message(), "certificate") ||
                         absl::StrContains(status.message(), "TLS");
  return dir_.empty() || handshake
             ? Annotate(status, "cannot reach the coordinator")
             : NotRunning(dir_);
}

absl::StatusOr<v1::GetStatusResponse> Connection::Status() {
  return Call<v1::GetStatusResponse>(v1::GetStatusRequest(), absl::Seconds(10));
}

absl::StatusOr<v1::Clip> Connection::FindClip(const std::string& name) {
  RETURN_IF_ERROR(CheckName(name));
  v1::GetClipRequest request;
  request.set_name(name);
  ASSIGN_OR_RETURN(const auto response, Call<v1::GetClipResponse>(request));
  return response.clip();
}

absl::Status Connection::RemoveClip(const std::string& name) {
  v1::RemoveClipRequest request;
  request.set_name(name);
  return Call<v1::RemoveClipResponse>(request).status();
}

absl::StatusOr<std::vector<v1::HeartbeatRequest>> Connection::NetworkNodes() {
  absl::StatusOr<v1::GetStatusResponse> status;
  std::vector<v1::HeartbeatRequest> nodes;
  const absl::Status waited = WaitUntil(
      [&] {
        status = Status();
        if (status.ok()) nodes = LiveNetworkNodes(*status);
        return !status.ok() || !nodes.empty();
      },
      kRegistrationLimit, absl::Milliseconds(100));
  RETURN_IF_ERROR(status.status());
  if (absl::IsDeadlineExceeded(waited)) {
    return absl::UnavailableError("no network node is up");
  }
  RETURN_IF_ERROR(waited);
  return nodes;
}

std::vector<std::string> AddressesOf(
    const std::vector<v1::HeartbeatRequest>& nodes) {
  std::vector<std::string> addresses;
  addresses.reserve(nodes.size());
  for (const v1::HeartbeatRequest& node : nodes)
    addresses.push_back(node.address());
  return addresses;
}

Command::Description ClusterCommand::Describe() {
  Description description = DescribeOwn();
  description.flags.push_back(
      {"--dir", &dir_, "A local cluster's folder; by default $SEGUE_DIR"});
  description.flags.push_back(
      {"--coordinator", &coordinator_,
       "HOST:PORT of any other cluster; several with commas"});
  description.flags.push_back(
      {"--credentials", &credentials_,
       "An operator's folder from `segue certs`, for a secured cluster; by "
       "default $SEGUE_CREDENTIALS"});
  return description;
}

absl::Status ClusterCommand::RunAlone() {
  return UsageError("name the cluster with either --dir or --coordinator");
}

absl::Status ClusterCommand::Run() {
  if (coordinator_.empty()) dir_ = DirOrUsual(dir_);
  if (dir_.empty() && coordinator_.empty()) return RunAlone();
  if (!dir_.empty() && !coordinator_.empty()) return ClusterCommand::RunAlone();
  RETURN_IF_ERROR(Prepare());
  if (dir_.empty()) {
    for (const absl::string_view one : absl::StrSplit(coordinator_, ',')) {
      RETURN_IF_ERROR(
          ForFlag("--coordinator", ParseListenAddress(one)).status());
    }
    credentials_ = CommandCredentials(credentials_, nullptr);
  } else {
    ASSIGN_OR_RETURN(LocalCluster cluster, LocalCluster::Read(dir_));
    credentials_ = CommandCredentials(credentials_, &cluster);
    // Another cluster may have taken the port of one that has stopped.
    for (const LocalNode* node : cluster.WithRole(kCoordinatorRole)) {
      if (!node->process.IsRunning()) continue;
      absl::StrAppend(&coordinator_, coordinator_.empty() ? "" : ",",
                      node->address);
    }
    if (coordinator_.empty()) return NotRunning(dir_);
  }
  RETURN_IF_ERROR(UseCredentials(credentials_));
  CatchInterrupts();
  Connection connection(coordinator_, dir_);
  return RunOn(connection);
}

}  // namespace segue
