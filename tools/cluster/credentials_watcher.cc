#include "tools/cluster/credentials_watcher.h"

#include <sys/stat.h>

#include <memory>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/runtime/file.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "tools/cluster/certificate_authority.h"

namespace segue {
namespace {

using security::Credentials;

constexpr absl::Duration kPollPeriod = absl::Milliseconds(500);

// Returns text that changes whenever one of the folder's files does.
std::string StateOfFiles(const std::string& folder) {
  std::string state;
  for (const char* file :
       {security::kAuthorityFile, security::kCertificateFile,
        security::kKeyFile, security::kLinkKeyFile, security::kTokenKeyFile,
        security::kUploadKeyFile, security::kRevocationFile,
        security::kViewerCertificateFile, security::kViewerKeyFile}) {
    struct stat about {};
    if (stat(absl::StrCat(folder, "/", file).c_str(), &about) != 0) continue;
    absl::StrAppend(&state, file, " ", about.st_ino, " ", about.st_size, " ",
                    about.st_ctim.tv_sec, ".", about.st_ctim.tv_nsec, "\n");
  }
  return state;
}

bool SamePair(const security::KeyPair& a, const security::KeyPair& b) {
  return a.certificate_pem == b.certificate_pem;
}

bool SameKeys(const Credentials& a, const Credentials& b) {
  return a.authority_pem == b.authority_pem && SamePair(a.own, b.own) &&
         a.for_viewers.has_value() == b.for_viewers.has_value() &&
         (!a.for_viewers || SamePair(*a.for_viewers, *b.for_viewers)) &&
         a.keys.links == b.keys.links && a.keys.tokens == b.keys.tokens &&
         a.keys.uploads == b.keys.uploads;
}

void SaveRevocations(const security::Authorizer& authorizer,
                     const std::string& folder) {
  const auto list = authorizer.revocations();
  LogInfo("revocations changed", {{"count", list->All().size()}});
  absl::Status saved = MakeFolder(folder);
  if (saved.ok()) {
    // Unlike ReplaceFile(), this is safe when several servers share the folder.
    saved = security::WriteSecret(
        absl::StrCat(folder, "/", security::kRevocationFile), list->Text());
  }
  if (saved.ok()) return;
  LogWarning("cannot save the revocations",
             {{"cause", saved.message()},
              {"effect", "after a restart it lacks them until it registers"}});
}

}  // namespace

CredentialsWatcher::CredentialsWatcher(security::Authorizer& authorizer,
                                       const std::string& state_folder,
                                       Check check)
    : authorizer_(authorizer),
      folder_(authorizer.credentials()->folder),
      check_(std::move(check)),
      saver_(authorizer.OnRevocation([&authorizer, state_folder] {
        SaveRevocations(authorizer, state_folder);
      })) {
  loop_.Post([this] { Poll(); });
}

void CredentialsWatcher::Poll() {
  timer_.After(kPollPeriod, [this] { Poll(); });
  const std::string state = StateOfFiles(folder_);
  // Files that have changed since the last poll may still be being copied.
  if (std::exchange(seen_, state) != state) return faults_.Forget();
  if (state == loaded_) return;
  // A failure is tried again, since a certificate may not be valid yet.
  if (const absl::Status status = Reload(); status.ok()) {
    loaded_ = state;
  } else if (faults_.IsNew(status.message())) {
    LogWarning("cannot reload the credentials",
               {{"cause", status.message()},
                {"effect", "the earlier ones stay in use"}});
  }
}

absl::Status CredentialsWatcher::Reload() {
  ASSIGN_OR_RETURN(const Credentials loaded, Credentials::Load(folder_));
  if (SameKeys(loaded, *authorizer_.credentials())) {
    return authorizer_.Revoke(loaded.revocations.Lines());
  }
  RETURN_IF_ERROR(check_(loaded));
  RETURN_IF_ERROR(authorizer_.revocations()->Check(loaded.own.certificate));
  authorizer_.Renew(std::make_shared<Credentials>(loaded));
  LogInfo("reloaded the credentials",
          {{"serial", loaded.own.certificate.serial},
           {"expires", security::FormatUtc(loaded.own.certificate.expires)}});
  return absl::OkStatus();
}

}  // namespace segue
