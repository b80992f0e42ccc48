#include "common/security/certificate_metrics.h"

#include "common/security/authorizer.h"

namespace segue::security {

void AddCertificateMetrics(MetricsPage& page) {
  const auto credentials = ProcessAuthorizer().credentials();
  if (credentials == nullptr) return;
  const auto add = [&page](const char* use, const KeyPair& pair) {
    page.Gauge("segue_certificate_expiry_timestamp_seconds",
               "When a certificate that it shows expires, in Unix time.",
               pair.certificate.expires - absl::UnixEpoch(), {{"use", use}});
  };
  add("node", credentials->own);
  if (credentials->for_viewers) add("viewers", *credentials->for_viewers);
}

}  // namespace segue::security
