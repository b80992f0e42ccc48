// `segue revoke`.
#include <algorithm>
#include <iostream>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"
#include "common/security/authorizer.h"
#include "segue/v1/admin.pb.h"
#include "tools/cli/security/commands.h"
#include "tools/cluster/certificate_authority.h"
#include "tools/cluster/connection.h"
#include "tools/cluster/process_credentials.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

using security::Revocation;

// Nodes learn of a revocation with their next heartbeat.
constexpr absl::Duration kConfirmationLimit = absl::Seconds(15);
// X.509's limits on a common name and on a serial number.
constexpr size_t kMaxNameBytes = 64;
constexpr size_t kMaxSerialDigits = 40;

// Returns the number in the form of Certificate::serial.
absl::StatusOr<std::string> ParseSerial(const std::string& text) {
  std::string digits =
      absl::AsciiStrToUpper(absl::StrReplaceAll(text, {{":", ""}}));
  digits.erase(0, digits.find_first_not_of('0'));
  if (digits.empty() || digits.size() > kMaxSerialDigits ||
      !std::ranges::all_of(digits, absl::ascii_isxdigit)) {
    return UsageError(
        "--serial is a hexadecimal number, as `openssl x509 -serial` prints "
        "it");
  }
  return digits.size() % 2 == 0 ? digits : "0" + digits;
}

class RevokeCommand final : public ClusterCommand {
  Description DescribeOwn() override {
    return {"revoke",
            "Revoke a certificate, or list those that are revoked",
            {"segue revoke --authority ca --name edge --coordinator "
             "10.0.0.1:7000 --credentials admin",
             "segue revoke --dir cluster --certificate laptop/cert.pem"},
            {{"--authority", &authority_folder_,
              "The folder of the cluster's authority; with --dir, by default "
              "that cluster's"},
             {"--name", &name_,
              "Every certificate issued so far to this --node or --operator"},
             {"--certificate", &certificate_, "The certificate in this file"},
             {"--serial", &serial_, "The certificate with this serial number"},
             {"--offline", &offline_,
              "Only record it in the authority's folder, from where `segue "
              "certs` passes it on"}}};
  }

  absl::Status Prepare() override {
    if (authority_folder_.empty()) {
      if (dir().empty()) return UsageError("give --authority");
      ASSIGN_OR_RETURN(const LocalCluster cluster, LocalCluster::Read(dir()));
      authority_folder_ = LocalAuthority(cluster);
    }
    ASSIGN_OR_RETURN(authority_,
                     security::CertificateAuthority::Load(authority_folder_));
    lines_ = authority_->revocations().Lines();
    if (name_.size() > kMaxNameBytes) {
      return UsageError("the name must be at most 64 ASCII characters");
    }
    if (!name_.empty()) Sign(Revocation::Kind::kName, absl::CHexEscape(name_));
    if (!certificate_.empty()) {
      ASSIGN_OR_RETURN(const security::Certificate issued,
                       authority_->ReadIssued(certificate_));
      Sign(Revocation::Kind::kSerial, issued.serial);
    }
    if (!serial_.empty()) {
      ASSIGN_OR_RETURN(const std::string serial, ParseSerial(serial_));
      Sign(Revocation::Kind::kSerial, serial);
    }
    return absl::OkStatus();
  }

  absl::Status RunAlone() override {
    if (!offline_) return ClusterCommand::RunAlone();
    RETURN_IF_ERROR(Prepare());
    return RecordOffline();
  }

  absl::Status RunOn(Connection& cluster) override {
    if (offline_) return RecordOffline();
    v1::RevokeRequest request;
    request.mutable_revocations()->Add(lines_.begin(), lines_.end());
    ASSIGN_OR_RETURN(const auto response,
                     cluster.Call<v1::RevokeResponse>(request));
    RETURN_IF_ERROR(Annotate(authority_->Record({response.revocations().begin(),
                                                 response.revocations().end()}),
                             "the cluster has the revocation, but not the "
                             "authority's folder"));
    SaveForLaterCommands();
    PrintRevocations();
    return AwaitNodes(cluster);
  }

  void Sign(Revocation::Kind kind, const std::string& subject) {
    lines_.push_back(authority_->SignRevocation(kind, subject));
  }

  absl::Status RecordOffline() {
    RETURN_IF_ERROR(authority_->Record(lines_));
    PrintRevocations();
    std::cout << "No server has been told. Run this without --offline, or give "
                 "a server a new folder from `segue certs`.\n";
    return absl::OkStatus();
  }

  // Lets this operator's commands refuse a server that has been revoked.
  void SaveForLaterCommands() const {
    const auto own = security::ProcessAuthorizer().credentials();
    if (own == nullptr) return;
    const absl::Status saved =
        ReplaceFile(absl::StrCat(own->folder, "/", security::kRevocationFile),
                    authority_->revocations().Text());
    if (!saved.ok()) std::cerr << "Warning: " << saved.message() << "\n";
  }

  void PrintRevocations() const {
    std::vector<Revocation> all = authority_->revocations().All();
    if (all.empty()) std::cout << "No certificate is revoked.\n";
    std::ranges::stable_sort(all, {}, &Revocation::time);
    for (const Revocation& one : all) {
      std::cout << "Revoked on " << security::FormatUtc(one.time) << ": "
                << (one.kind == Revocation::Kind::kName
                        ? "every earlier certificate of '" + one.subject + "'"
                        : "the certificate with the serial number " +
                              one.subject)
                << "\n";
    }
  }

  absl::Status AwaitNodes(Connection& cluster) const {
    const uint32_t checksum = authority_->revocations().checksum();
    absl::StatusOr<v1::GetStatusResponse> status;
    std::vector<std::string> behind;
    std::vector<std::string> down;
    const absl::Status waited = WaitUntil(
        [&] {
          status = cluster.Status();
          if (!status.ok()) return true;
          behind.clear();
          down.clear();
          for (const v1::GetStatusResponse::Node& node : status->nodes()) {
            if (node.report().revocations_checksum() == checksum) continue;
            (node.up() ? behind : down).push_back(node.report().name());
          }
          return behind.empty();
        },
        kConfirmationLimit, absl::Milliseconds(200));
    RETURN_IF_ERROR(Annotate(status.status(), "cannot confirm it"));
    if (absl::IsDeadlineExceeded(waited)) {
      return absl::DeadlineExceededError(absl::StrCat(
          "these nodes do not enforce the revocations: ",
          absl::StrJoin(behind, ", "),
          "; see their logs, and upgrade any that run release 0.2.0"));
    }
    RETURN_IF_ERROR(waited);
    std::cout << "Every node that is up has this list.\n";
    if (!down.empty()) {
      std::cout << "Down or revoked: " << absl::StrJoin(down, ", ")
                << ". A node gets the list when it registers.\n";
    }
    return absl::OkStatus();
  }

  std::string authority_folder_;
  std::string name_;
  std::string certificate_;
  std::string serial_;
  bool offline_ = false;
  std::optional<security::CertificateAuthority> authority_;
  // The authority's earlier revocations, and then the new ones.
  std::vector<std::string> lines_;
};

}  // namespace

std::unique_ptr<Command> MakeRevokeCommand() {
  return std::make_unique<RevokeCommand>();
}

}  // namespace segue
