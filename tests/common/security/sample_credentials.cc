#include "tests/common/security/sample_credentials.h"

#include <unistd.h>

#include <filesystem>

#include "absl/time/clock.h"
#include "common/runtime/file.h"
#include "common/runtime/random.h"
#include "common/runtime/status.h"
#include "tools/cluster/certificate_authority.h"

namespace segue::security {
namespace {

struct Root {
  ~Root() { std::filesystem::remove_all(path); }

  const std::string path =
      std::filesystem::temp_directory_path() / ("credentials-" + RandomToken());
};

}  // namespace

std::string SampleFolder() {
  static const Root root;
  std::string folder = root.path + "/" + RandomToken();
  SEGUE_CHECK(MakeFolder(folder).ok());
  return folder;
}

std::string Issue(const std::string& authority, Roles roles,
                  absl::Duration life, const std::string& host) {
  std::string folder = SampleFolder();
  SEGUE_CHECK(CertificateAuthority::Open(authority)
                  .value()
                  .Issue({.name = "sample",
                          .roles = roles,
                          .hosts = {host},
                          .begins = absl::Now() - absl::Hours(12),
                          .expires = absl::Now() + life},
                         folder)
                  .ok());
  return folder;
}

Caller CallerWith(const std::string& folder, const std::string& authority) {
  return {.tls = true,
          .authority_pem = ReadFile(authority + "/ca.pem").value(),
          .certificate_pem = ReadFile(folder + "/cert.pem").value(),
          .key_pem = ReadFile(folder + "/key.pem").value()};
}

}  // namespace segue::security
