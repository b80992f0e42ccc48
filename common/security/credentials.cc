#include "common/security/credentials.h"

#include <sys/stat.h>

#include <cerrno>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"

namespace segue::security {
namespace {

bool IsAbsent(const std::string& path) {
  struct stat about {};
  return lstat(path.c_str(), &about) != 0 && errno == ENOENT;
}

absl::Status CheckIsPrivate(const std::string& path) {
  struct stat about {};
  if (stat(path.c_str(), &about) != 0 || (about.st_mode & S_IROTH) == 0) {
    return absl::OkStatus();
  }
  return absl::FailedPreconditionError(absl::StrCat(
      path, ": every user can read this secret; run `chmod o-r` on it"));
}

absl::StatusOr<KeyPair> LoadPair(const std::string& certificate,
                                 const std::string& key) {
  ASSIGN_OR_RETURN(KeyPair pair, ReadKeyPair(certificate, key));
  RETURN_IF_ERROR(CheckIsPrivate(key));
  return pair;
}

absl::StatusOr<std::vector<std::string>> LoadKeys(const std::string& path) {
  if (IsAbsent(path)) return std::vector<std::string>();
  RETURN_IF_ERROR(CheckIsPrivate(path));
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path));
  absl::StatusOr<std::vector<std::string>> keys = ParseKeys(text);
  RETURN_IF_ERROR(Annotate(keys.status(), path));
  return keys;
}

}  // namespace

absl::StatusOr<Credentials> Credentials::Load(const std::string& folder) {
  const auto in = [&folder](const char* file) { return folder + "/" + file; };
  if (IsAbsent(in(kCertificateFile))) {
    return absl::NotFoundError(
        absl::StrCat("there is no ", in(kCertificateFile),
                     "; `segue certs` makes a folder of credentials"));
  }
  Credentials loaded{.folder = folder};
  ASSIGN_OR_RETURN(loaded.authority_pem, ReadCertificates(in(kAuthorityFile)));
  ASSIGN_OR_RETURN(loaded.own, LoadPair(in(kCertificateFile), in(kKeyFile)));
  const absl::StatusOr<Certificate> verified =
      Verify(loaded.own.certificate_pem, loaded.authority_pem, absl::Now());
  RETURN_IF_ERROR(Annotate(verified.status(), in(kCertificateFile)));
  loaded.own.certificate = *verified;
  if (!IsAbsent(in(kViewerCertificateFile)) || !IsAbsent(in(kViewerKeyFile))) {
    ASSIGN_OR_RETURN(loaded.for_viewers,
                     LoadPair(in(kViewerCertificateFile), in(kViewerKeyFile)));
  }
  ASSIGN_OR_RETURN(loaded.keys, LoadSigningKeys(folder));
  RETURN_IF_ERROR(
      loaded.revocations.AddFile(in(kRevocationFile), loaded.authority_pem));
  return loaded;
}

Caller Credentials::AsCaller() const {
  return {.tls = true,
          .authority_pem = authority_pem,
          .certificate_pem = own.certificate_pem,
          .key_pem = own.key_pem};
}

absl::StatusOr<SigningKeys> LoadSigningKeys(const std::string& folder) {
  SigningKeys keys;
  ASSIGN_OR_RETURN(keys.links, LoadKeys(folder + "/" + kLinkKeyFile));
  ASSIGN_OR_RETURN(keys.tokens, LoadKeys(folder + "/" + kTokenKeyFile));
  ASSIGN_OR_RETURN(keys.uploads, LoadKeys(folder + "/" + kUploadKeyFile));
  return keys;
}

}  // namespace segue::security
