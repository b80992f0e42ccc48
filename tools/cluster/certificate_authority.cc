#include "tools/cluster/certificate_authority.h"

#include <arpa/inet.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "absl/time/clock.h"
#include "common/runtime/file.h"
#include "common/runtime/random.h"
#include "common/runtime/status.h"
#include "common/security/credentials.h"
#include "common/security/openssl.h"

namespace segue::security {
namespace {

namespace fs = std::filesystem;

constexpr char kAuthorityKeyFile[] = "ca-key.pem";
constexpr absl::Duration kAuthorityLife = absl::Hours(24 * 7305);

bool IsIpAddress(const std::string& host) {
  in6_addr parsed{};
  return inet_pton(AF_INET, host.c_str(), &parsed) == 1 ||
         inet_pton(AF_INET6, host.c_str(), &parsed) == 1;
}

bool Exists(const std::string& path) { return access(path.c_str(), F_OK) == 0; }

absl::Status MakePrivateFolder(const std::string& path) {
  if (Exists(path)) return absl::OkStatus();
  RETURN_IF_ERROR(MakeFolder(path));
  return chmod(path.c_str(), 0700) == 0 ? absl::OkStatus() : ErrnoStatus(path);
}

std::string Text(BIO& memory) {
  char* bytes = nullptr;
  const size_t size = BIO_get_mem_data(&memory, &bytes);
  return {bytes, size};
}

void AddToSubject(X509& certificate, int kind, absl::string_view text) {
  SEGUE_CHECK(X509_NAME_add_entry_by_NID(
                  X509_get_subject_name(&certificate), kind, MBSTRING_UTF8,
                  reinterpret_cast<const unsigned char*>(text.data()),
                  static_cast<int>(text.size()), -1, 0) == 1);
}

std::vector<std::pair<int, std::string>> Extensions(const Certificate& subject,
                                                    bool is_authority) {
  std::vector<std::pair<int, std::string>> all = {
      {NID_subject_key_identifier, "hash"},
      {NID_basic_constraints,
       is_authority ? "critical,CA:TRUE,pathlen:0" : "critical,CA:FALSE"},
      {NID_key_usage,
       is_authority ? "critical,keyCertSign" : "critical,digitalSignature"}};
  if (is_authority) return all;
  all.emplace_back(NID_authority_key_identifier, "keyid");
  all.emplace_back(NID_ext_key_usage, subject.hosts.empty()
                                          ? "clientAuth"
                                          : "clientAuth,serverAuth");
  std::vector<std::string> names;
  names.reserve(subject.hosts.size());
  for (const std::string& host : subject.hosts) {
    names.push_back((IsIpAddress(host) ? "IP:" : "DNS:") + host);
  }
  if (!names.empty()) {
    all.emplace_back(NID_subject_alt_name, absl::StrJoin(names, ","));
  }
  return all;
}

// Without an `issuer`, makes the self-signed certificate of an authority.
KeyPair MakePair(const Certificate& subject, const KeyPair* issuer) {
  const Owned<EVP_PKEY> key(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"));
  const Owned<X509> made(X509_new());
  SEGUE_CHECK(key != nullptr && made != nullptr);
  X509_set_version(made.get(), X509_VERSION_3);
  ASN1_INTEGER_set_uint64(X509_get_serialNumber(made.get()), RandomId());
  ASN1_TIME_set(X509_getm_notBefore(made.get()), absl::ToTimeT(subject.begins));
  ASN1_TIME_set(X509_getm_notAfter(made.get()), absl::ToTimeT(subject.expires));
  X509_set_pubkey(made.get(), key.get());
  for (const auto& [role, name] : kRoleNames) {
    if ((subject.roles & role) != 0) {
      AddToSubject(*made, NID_organizationalUnitName, name);
    }
  }
  AddToSubject(*made, NID_commonName, subject.name);

  const Owned<X509> issuer_certificate =
      issuer ? std::move(ParseCertificates(issuer->certificate_pem)[0])
             : nullptr;
  const Owned<EVP_PKEY> issuer_key =
      issuer ? ParseKey(issuer->key_pem) : nullptr;
  X509* const signer = issuer ? issuer_certificate.get() : made.get();
  X509_set_issuer_name(made.get(), X509_get_subject_name(signer));
  X509V3_CTX context{};
  X509V3_set_ctx(&context, signer, made.get(), nullptr, nullptr, 0);
  for (const auto& [kind, value] : Extensions(subject, issuer == nullptr)) {
    X509_EXTENSION* extension =
        X509V3_EXT_conf_nid(nullptr, &context, kind, value.c_str());
    SEGUE_CHECK(extension != nullptr &&
                X509_add_ext(made.get(), extension, -1) == 1);
    X509_EXTENSION_free(extension);
  }
  // A null digest selects the key's default, which is SHA-256 for these keys.
  SEGUE_CHECK(X509_sign(made.get(), issuer ? issuer_key.get() : key.get(),
                        nullptr) > 0);

  const Owned<BIO> certificate_text(BIO_new(BIO_s_mem()));
  const Owned<BIO> key_text(BIO_new(BIO_s_mem()));
  SEGUE_CHECK(PEM_write_bio_X509(certificate_text.get(), made.get()) == 1 &&
              PEM_write_bio_PrivateKey(key_text.get(), key.get(), nullptr,
                                       nullptr, 0, nullptr, nullptr) == 1);
  return {Text(*certificate_text), Text(*key_text), subject};
}

std::string NewKeyLine() { return RandomToken() + RandomToken() + "\n"; }

absl::Status MakeAuthority(const std::string& folder) {
  RETURN_IF_ERROR(MakePrivateFolder(folder));
  // The random part tells one cluster's authority from another's.
  const KeyPair pair =
      MakePair({.name = "Segue authority " + RandomToken().substr(0, 8),
                .begins = absl::Now() - absl::Hours(24),
                .expires = absl::Now() + kAuthorityLife},
               nullptr);
  for (const char* file : {kLinkKeyFile, kTokenKeyFile, kUploadKeyFile}) {
    RETURN_IF_ERROR(WriteSecret(folder + "/" + file, NewKeyLine()));
  }
  RETURN_IF_ERROR(WriteSecret(folder + "/" + kAuthorityKeyFile, pair.key_pem));
  return ReplaceFile(folder + "/" + kAuthorityFile, pair.certificate_pem);
}

}  // namespace

absl::StatusOr<CertificateAuthority> CertificateAuthority::Open(
    const std::string& folder) {
  std::error_code error;
  const bool is_new = !Exists(folder) || fs::is_empty(folder, error);
  if (is_new) RETURN_IF_ERROR(MakeAuthority(folder));
  if (!Exists(folder + "/" + kAuthorityKeyFile)) {
    return absl::FailedPreconditionError(absl::StrCat(
        folder, " is neither empty nor an authority's folder: it has no ",
        kAuthorityKeyFile));
  }
  ASSIGN_OR_RETURN(CertificateAuthority authority, Load(folder));
  authority.is_new_ = is_new;
  return authority;
}

absl::StatusOr<CertificateAuthority> CertificateAuthority::Load(
    const std::string& folder) {
  CertificateAuthority authority;
  authority.folder_ = folder;
  const std::string key = folder + "/" + kAuthorityKeyFile;
  if (!Exists(key)) {
    return absl::NotFoundError(
        absl::StrCat(folder, " is not an authority's folder: it has no ",
                     kAuthorityKeyFile));
  }
  ASSIGN_OR_RETURN(authority.own_,
                   ReadKeyPair(folder + "/" + kAuthorityFile, key));
  RETURN_IF_ERROR(LoadSigningKeys(folder).status());
  RETURN_IF_ERROR(authority.revocations_.AddFile(
      folder + "/" + kRevocationFile, authority.own_.certificate_pem));
  return authority;
}

absl::StatusOr<Certificate> CertificateAuthority::ReadIssued(
    const std::string& path) const {
  ASSIGN_OR_RETURN(const std::string pem, ReadCertificates(path));
  const absl::Time valid_at = std::max(
      Describe(*ParseCertificates(pem)[0]).begins, own_.certificate.begins);
  absl::StatusOr<Certificate> issued =
      Verify(pem, own_.certificate_pem, valid_at);
  RETURN_IF_ERROR(Annotate(issued.status(), path));
  return issued;
}

std::string CertificateAuthority::SignRevocation(
    Revocation::Kind kind, const std::string& subject) const {
  absl::Time time = absl::Now();
  if (kind == Revocation::Kind::kName) {
    // It must cover a certificate issued in the second of the last revocation.
    time =
        std::max(time, revocations_.RevokedBefore(subject) + absl::Seconds(1));
  }
  return Sign(Revocation{kind, subject, time}, own_);
}

absl::Status CertificateAuthority::Record(
    const std::vector<std::string>& lines) {
  for (const std::string& line : lines) {
    RETURN_IF_ERROR(revocations_.Add(line, own_.certificate_pem));
  }
  return ReplaceFile(folder_ + "/" + kRevocationFile, revocations_.Text());
}

absl::Status CertificateAuthority::CheckDestination(
    const std::string& folder) const {
  if (Exists(folder + "/" + kAuthorityKeyFile)) {
    return absl::FailedPreconditionError(
        folder + " is an authority's own folder; choose another");
  }
  const absl::StatusOr<std::string> present =
      ReadCertificates(folder + "/" + kAuthorityFile);
  if (present.ok() ? *present != own_.certificate_pem
                   : Exists(folder + "/" + kKeyFile)) {
    return absl::FailedPreconditionError(
        folder +
        " holds credentials from another authority; remove it, or "
        "choose another folder");
  }
  return absl::OkStatus();
}

absl::Status CertificateAuthority::Issue(const Certificate& subject,
                                         const std::string& folder) const {
  for (const std::string& host : subject.hosts)
    RETURN_IF_ERROR(CheckHost(host));
  RETURN_IF_ERROR(CheckDestination(folder));
  RETURN_IF_ERROR(MakePrivateFolder(folder));
  const auto in = [&folder](const char* file) { return folder + "/" + file; };
  RETURN_IF_ERROR(ReplaceFile(in(kAuthorityFile), own_.certificate_pem));
  // A certificate that was dated before a revocation of its name would be void.
  Certificate dated = subject;
  dated.begins =
      std::max(subject.begins,
               revocations_.RevokedBefore(absl::CHexEscape(subject.name)));
  const KeyPair pair = MakePair(dated, &own_);
  RETURN_IF_ERROR(WriteSecret(in(kKeyFile), pair.key_pem));
  RETURN_IF_ERROR(ReplaceFile(in(kCertificateFile), pair.certificate_pem));

  std::vector<const char*> shared = {kTokenKeyFile};
  if ((subject.roles & (kNetwork | kOperator)) != 0) {
    shared.push_back(kLinkKeyFile);
  }
  if ((subject.roles & (kIngest | kOperator)) != 0 &&
      (subject.roles & kNetwork) == 0) {
    // An authority from release 0.2.0 has none yet.
    RETURN_IF_ERROR(EnsureUploadKey(folder_).status());
    shared.push_back(kUploadKeyFile);
  } else if (unlink(in(kUploadKeyFile).c_str()) != 0 && errno != ENOENT) {
    return ErrnoStatus("cannot remove " + in(kUploadKeyFile));
  }
  for (const char* file : shared) {
    ASSIGN_OR_RETURN(const std::string keys, ReadFile(folder_ + "/" + file));
    RETURN_IF_ERROR(WriteSecret(in(file), keys));
  }
  const std::string revoked = revocations_.Text();
  return revoked.empty() ? absl::OkStatus()
                         : ReplaceFile(in(kRevocationFile), revoked);
}

absl::Status CheckHost(const std::string& host) {
  const auto is_label = [](absl::string_view label) {
    return !label.empty() && label.size() < 64 &&
           std::ranges::all_of(label, [](char c) {
             return absl::ascii_isalnum(c) || c == '-' || c == '_';
           });
  };
  const std::vector<absl::string_view> labels =
      absl::StrSplit(absl::StripPrefix(host, "*."), '.');
  // A name does not end in a number; that is a mistyped address.
  const bool is_name = host.size() < 254 &&
                       std::ranges::all_of(labels, is_label) &&
                       !std::ranges::all_of(labels.back(), absl::ascii_isdigit);
  if (is_name || IsIpAddress(host)) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("'", absl::CHexEscape(host),
                   "' is not a DNS name or an IP address; give it without a "
                   "port or brackets"));
}

absl::StatusOr<std::vector<std::string>> EnsureUploadKey(
    const std::string& folder) {
  const std::string path = folder + "/" + kUploadKeyFile;
  if (!Exists(path)) {
    const std::string draft = path + "." + RandomToken();
    RETURN_IF_ERROR(WriteSecret(draft, NewKeyLine()));
    // Unlike rename(), this keeps a key that another process has just made.
    // Only a file system without hard links has to take that risk.
    const absl::Status linked = link(draft.c_str(), path.c_str()) == 0 ||
                                        Exists(path) ||
                                        rename(draft.c_str(), path.c_str()) == 0
                                    ? absl::OkStatus()
                                    : ErrnoStatus("cannot create " + path);
    unlink(draft.c_str());
    RETURN_IF_ERROR(linked);
    RETURN_IF_ERROR(SyncFolderOf(path));
  }
  ASSIGN_OR_RETURN(SigningKeys keys, LoadSigningKeys(folder));
  return std::move(keys.uploads);
}

absl::Status WriteSecret(const std::string& path, absl::string_view text) {
  std::string temp_path = path + ".XXXXXX";
  // Renaming would put a file in the place of a device or a pipe.
  if (struct stat about{};
      lstat(path.c_str(), &about) == 0 && !S_ISREG(about.st_mode)) {
    return absl::FailedPreconditionError(path + " is not a plain file");
  }
  // mkstemp() creates the file with mode 0600.
  const File file(mkstemp(temp_path.data()), path);
  if (file.descriptor() < 0) return ErrnoStatus("cannot write " + path);
  absl::Status written = file.Append(text);
  if (written.ok()) written = file.Sync();
  if (written.ok() && rename(temp_path.c_str(), path.c_str()) != 0) {
    written = ErrnoStatus("cannot replace " + path);
  }
  if (written.ok()) return SyncFolderOf(path);
  unlink(temp_path.c_str());
  return written;
}

}  // namespace segue::security
