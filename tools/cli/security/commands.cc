#include "tools/cli/security/commands.h"

#include <algorithm>
#include <iostream>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "absl/time/clock.h"
#include "common/http/message.h"
#include "common/model/clip_record.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "common/security/credentials.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/cluster/certificate_authority.h"
#include "tools/cluster/process_credentials.h"

namespace segue {
namespace {

using security::SignedToken;

constexpr int kMaxDays = 3653;
// X.509's limit on a common name.
constexpr size_t kMaxHolderBytes = 64;

class CertsCommand final : public Command {
 public:
  Description Describe() override {
    return {
        "certs",
        "Make the credentials of a machine or an operator, or renew them",
        {"segue certs --authority ca --node east --host 10.0.0.1 -o east",
         "segue certs --authority ca --operator admin -o admin",
         "segue certs --authority ca --renew -o east"},
        {{"--authority", &authority_,
          "The folder of the cluster's authority, which the first use makes",
          true},
         {"--node", &node_, "A name for the machine"},
         {"--host", &hosts_,
          "A DNS name or IP address by which it is reached; repeatable"},
         {"--role", &roles_,
          "coordinator, storage, network or ingest: a server that it may run; "
          "repeatable; by default the first three"},
         {"--operator", &operator_, "A name for the operator"},
         {"--renew", &renew_,
          "Keep the name, hosts and roles of the certificate in the folder"},
         {"--days", &days_, "How long the certificate lasts"},
         {"-o,--output", &output_, "The folder to fill", true}}};
  }

  absl::Status Run() override {
    std::string replaced_serial;
    if (renew_) {
      ASSIGN_OR_RETURN(replaced_serial, TakeFlagsFromFolder());
    }
    ASSIGN_OR_RETURN(const security::Certificate subject, Subject());
    ASSIGN_OR_RETURN(const auto authority,
                     security::CertificateAuthority::Open(authority_));
    if (authority.is_new()) {
      std::cout << "Made a new authority in " << authority_
                << ". Keep it safe, and off the cluster's machines.\n";
    }
    RETURN_IF_ERROR(authority.Issue(subject, output_));
    std::cout << "Made " << output_ << " for " << subject.name << " ("
              << security::FormatRoles(subject.roles, ", ") << "), until "
              << security::FormatUtc(
                     std::min(subject.expires, authority.expires()))
              << ".\n";
    if (renew_) {
      std::cout << "It replaces the certificate with the serial number "
                << replaced_serial << ".\n";
    }
    return absl::OkStatus();
  }

 private:
  // Sets the flags with which the certificate in the output folder was made,
  // and returns its serial number.
  absl::StatusOr<std::string> TakeFlagsFromFolder() {
    if (!node_.empty() || !operator_.empty() || !hosts_.empty() ||
        !roles_.empty()) {
      return UsageError(
          "--renew cannot go with --node, --operator, --host or --role");
    }
    ASSIGN_OR_RETURN(const auto authority,
                     security::CertificateAuthority::Load(authority_));
    ASSIGN_OR_RETURN(
        const security::Certificate old,
        authority.ReadIssued(output_ + "/" + security::kCertificateFile));
    if (old.roles == security::kOperator) {
      absl::CUnescape(old.name, &operator_);
      return old.serial;
    }
    absl::CUnescape(old.name, &node_);
    hosts_ = old.hosts;
    roles_ = absl::StrSplit(security::FormatRoles(old.roles, ","), ',');
    return old.serial;
  }

  absl::StatusOr<security::Certificate> Subject() const {
    if (node_.empty() == operator_.empty()) {
      return UsageError("give either --node or --operator");
    }
    if (days_ < 1 || days_ > kMaxDays) {
      return UsageError(absl::StrCat("--days is from 1 to ", kMaxDays));
    }
    // It is valid from an hour ago, for machines whose clocks are behind.
    security::Certificate subject{
        .name = node_ + operator_,
        .hosts = hosts_,
        .begins = absl::Now() - absl::Hours(1),
        .expires = absl::Now() + days_ * absl::Hours(24)};
    if (subject.name.size() > kMaxHolderBytes ||
        !std::ranges::all_of(subject.name, absl::ascii_isprint)) {
      return UsageError("the name must be at most 64 ASCII characters");
    }
    if (!operator_.empty()) {
      if (!hosts_.empty() || !roles_.empty()) {
        return UsageError("--host and --role go with --node");
      }
      subject.roles = security::kOperator;
      return subject;
    }
    if (hosts_.empty()) return UsageError("--node needs at least one --host");
    for (const std::string& host : hosts_) {
      if (const absl::Status good = security::CheckHost(host); !good.ok()) {
        return UsageError(absl::StrCat("--host: ", good.message()));
      }
    }
    for (const std::string& name : roles_) {
      const security::Roles role = security::RoleNamed(name);
      if ((role & (security::kAnyNode | security::kIngest)) == 0) {
        return UsageError("--role is coordinator, storage, network or ingest");
      }
      subject.roles |= role;
    }
    if ((subject.roles & security::kNetwork) != 0 &&
        (subject.roles & security::kIngest) != 0) {
      return UsageError(
          "--role ingest cannot go with --role network, since a network node "
          "must not be able to change the library; make a folder for each");
    }
    if (roles_.empty()) subject.roles = security::kAnyNode;
    return subject;
  }

  std::string authority_;
  std::string node_;
  std::vector<std::string> hosts_;
  std::vector<std::string> roles_;
  std::string operator_;
  bool renew_ = false;
  int days_ = 730;
  std::string output_;
};

// The base of `link` and `token`, which sign with local keys and make no RPC.
class SigningCommand : public Command {
 protected:
  explicit SigningCommand(std::string valid) : valid_(std::move(valid)) {}

  std::vector<Flag> Flags(std::vector<Flag> flags) {
    flags.push_back({"--valid", &valid_, "How long it lasts"});
    flags.push_back(
        {"--dir", &dir_, "A local cluster's folder; by default $SEGUE_DIR"});
    flags.push_back({"--credentials", &credentials_,
                     "An operator's folder from `segue certs`; by default "
                     "$SEGUE_CREDENTIALS"});
    return flags;
  }

  absl::StatusOr<std::string> Sign(SignedToken token) const {
    ASSIGN_OR_RETURN(const absl::Duration valid,
                     ForFlag("--valid", ParseTime(valid_)));
    if (valid < absl::Seconds(1) || valid > kMaxDays * absl::Hours(24)) {
      return UsageError("--valid is from a second to ten years");
    }
    token.expires = absl::Now() + valid;
    ASSIGN_OR_RETURN(const std::string folder, Folder(token));
    ASSIGN_OR_RETURN(const security::SigningKeys keys,
                     security::LoadSigningKeys(folder));
    if (token.kind == SignedToken::Kind::kUpload) {
      if (!keys.uploads.empty()) return security::Sign(token, keys);
      return absl::NotFoundError(absl::StrCat(
          "there is no ", folder, "/", security::kUploadKeyFile,
          "; only an operator's or an ingest process's folder has one. An "
          "older operator's folder gets it from `segue certs --renew`, or in a "
          "local cluster from `segue up`"));
    }
    if ((token.is_link() ? keys.links : keys.tokens).empty()) {
      return absl::NotFoundError(absl::StrCat(
          "there is no ", folder, "/",
          token.is_link() ? security::kLinkKeyFile : security::kTokenKeyFile));
    }
    return security::Sign(token, keys);
  }

 private:
  // Returns the folder whose keys sign `token`.
  absl::StatusOr<std::string> Folder(const SignedToken& token) const {
    if (!credentials_.empty()) return credentials_;
    const std::string dir = DirOrUsual(dir_);
    std::optional<LocalCluster> cluster;
    if (!dir.empty()) {
      ASSIGN_OR_RETURN(cluster, LocalCluster::Read(dir));
    }
    std::string folder = CommandCredentials("", cluster ? &*cluster : nullptr);
    if (!folder.empty()) return folder;
    if (!cluster) return UsageError("give either --dir or --credentials");
    if (token.kind == SignedToken::Kind::kUpload) {
      RETURN_IF_ERROR(security::EnsureUploadKey(cluster->dir).status());
      return cluster->dir;
    }
    return absl::FailedPreconditionError(
        absl::StrCat("the cluster in ", dir,
                     " is open to all; `segue up --secure` secures it"));
  }

  std::string valid_;
  std::string dir_;
  std::string credentials_;
};

class LinkCommand final : public SigningCommand {
 public:
  LinkCommand() : SigningCommand("2h") {}

  Description Describe() override {
    return {"link",
            "Sign a link that lets a viewer watch a clip or a story",
            {"segue link --dir cluster --clip talk --valid 30min",
             "segue link --credentials admin --story cave --url "
             "https://video.example.com"},
            Flags({{"--clip", &clip_, "The clip that it is for"},
                   {"--story", &story_, "The story, and its clips"},
                   {"--url", &url_,
                    "A network node's URL, to print the address of a page that "
                    "plays it"}})};
  }

  absl::Status Run() override {
    if (clip_.empty() == story_.empty()) {
      return UsageError("give either --clip or --story");
    }
    const std::string name = clip_ + story_;
    RETURN_IF_ERROR(CheckName(name));
    ASSIGN_OR_RETURN(const std::string link,
                     Sign({story_.empty() ? SignedToken::Kind::kClip
                                          : SignedToken::Kind::kStory,
                           name}));
    if (!url_.empty()) {
      std::cout << absl::StripSuffix(url_, "/")
                << (story_.empty() ? "/#clip=" : "/#story=")
                << http::PercentEncode(name) << "&link=";
    }
    std::cout << link << "\n";
    return absl::OkStatus();
  }

 private:
  std::string clip_;
  std::string story_;
  std::string url_;
};

class TokenCommand final : public SigningCommand {
 public:
  TokenCommand() : SigningCommand("12h") {}

  Description Describe() override {
    return {"token",
            "Make a token for the web page, a script or Prometheus",
            {"segue token --dir cluster", "segue token --dir cluster --upload",
             "segue token --credentials admin --monitor --valid 365d -o "
             "segue.token"},
            Flags({{"--monitor", &monitor_,
                    "For metrics and status alone, not the library or video"},
                   {"--upload", &upload_,
                    "For adding, replacing and removing clips and stories over "
                    "HTTP, and nothing else"},
                   {"-o,--output", &output_,
                    "A file for it, which only you can read"}})};
  }

  absl::Status Run() override {
    if (monitor_ && upload_)
      return UsageError("--monitor cannot go with --upload");
    SignedToken::Kind kind = SignedToken::Kind::kOperator;
    if (monitor_) kind = SignedToken::Kind::kMonitor;
    if (upload_) kind = SignedToken::Kind::kUpload;
    ASSIGN_OR_RETURN(const std::string token, Sign({kind}));
    if (!output_.empty() && output_ != "-") {
      return security::WriteSecret(output_, token + "\n");
    }
    std::cout << token << "\n";
    return absl::OkStatus();
  }

 private:
  bool monitor_ = false;
  bool upload_ = false;
  std::string output_;
};

}  // namespace

std::unique_ptr<Command> MakeCertsCommand() {
  return std::make_unique<CertsCommand>();
}
std::unique_ptr<Command> MakeLinkCommand() {
  return std::make_unique<LinkCommand>();
}
std::unique_ptr<Command> MakeTokenCommand() {
  return std::make_unique<TokenCommand>();
}

}  // namespace segue
