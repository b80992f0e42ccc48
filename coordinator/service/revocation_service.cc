#include "coordinator/service/revocation_service.h"

#include "absl/strings/str_cat.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "segue/v1/admin.pb.h"

namespace segue {
namespace {

constexpr char kRevocationKeyPrefix[] = "revoked/";

}  // namespace

absl::Status RevocationService::Load() {
  if (!authorizer_.secured()) return absl::OkStatus();
  const auto own = authorizer_.credentials();
  security::RevocationList list = *authorizer_.revocations();
  RETURN_IF_ERROR(store_.Scan(
      kRevocationKeyPrefix, [&](absl::string_view, absl::string_view line) {
        stored_lines_.emplace(line);
        // The catalog outlasts a change of the cluster's authority.
        const absl::Status added = list.Add(line, own->authority_pem);
        return absl::IsPermissionDenied(added) ? absl::OkStatus() : added;
      }));
  RETURN_IF_ERROR(authorizer_.Revoke(list.Lines()));
  return list.Check(own->own.certificate);
}

void RevocationService::Serve(rpc::Server& server, EventLoop& loop) {
  server.HandleAsync<v1::RevokeRequest, v1::RevokeResponse>(
      loop, [this](const v1::RevokeRequest& request, const auto& respond) {
        const absl::Status status =
            Revoke({request.revocations().begin(), request.revocations().end()},
                   respond.caller());
        if (!status.ok()) return respond(status);
        v1::RevokeResponse response;
        for (const std::string& line : authorizer_.revocations()->Lines()) {
          response.add_revocations(line);
        }
        respond(response);
      });
}

absl::Status RevocationService::Revoke(const std::vector<std::string>& lines,
                                       const security::Certificate* caller) {
  if (caller == nullptr) {
    return absl::FailedPreconditionError(
        "this cluster is open to all, and uses no certificates");
  }
  const auto own = authorizer_.credentials();
  security::RevocationList list = *authorizer_.revocations();
  for (const std::string& line : lines) {
    RETURN_IF_ERROR(list.Add(line, own->authority_pem));
  }
  if (!list.Check(own->own.certificate).ok()) {
    return absl::FailedPreconditionError(
        "that would revoke the leading coordinator's certificate, and stop the "
        "cluster; let a standby take over first, or revoke it with --offline "
        "and then renew it");
  }
  if (!list.Check(*caller).ok()) {
    return absl::FailedPreconditionError(
        "that would revoke the certificate that this command is using; give "
        "another operator's --credentials");
  }
  RETURN_IF_ERROR(Store(list));
  return authorizer_.Revoke(lines);
}

absl::Status RevocationService::Store(const security::RevocationList& list) {
  if (list.checksum() == stored_checksum_) return absl::OkStatus();
  for (const std::string& line : list.Lines()) {
    if (stored_lines_.contains(line)) continue;
    const std::string key =
        absl::StrCat(kRevocationKeyPrefix, line.substr(0, line.rfind('.')));
    RETURN_IF_ERROR(store_.Write({{key, line}}));
    stored_lines_.insert(line);
  }
  stored_checksum_ = list.checksum();
  return absl::OkStatus();
}

void RevocationService::TakeFrom(v1::HeartbeatRequest& heartbeat) {
  absl::Status status = authorizer_.Revoke(
      {heartbeat.revocations().begin(), heartbeat.revocations().end()});
  heartbeat.clear_revocations();
  // This also stores those that came in this server's credentials folder.
  status.Update(Store(*authorizer_.revocations()));
  if (!status.ok()) {
    LogWarning("cannot record revocations",
               {{"node", heartbeat.name()}, {"cause", status.message()}});
  }
}

void RevocationService::AddTo(v1::HeartbeatResponse& response,
                              const v1::HeartbeatRequest& heartbeat) const {
  const auto list = authorizer_.revocations();
  response.set_revocations_checksum(list->checksum());
  if (heartbeat.revocations_checksum() == list->checksum()) return;
  for (const std::string& line : list->Lines()) response.add_revocations(line);
}

}  // namespace segue
