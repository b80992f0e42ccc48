// Exports the expiry dates of this process's certificates to Prometheus.
#pragma once

#include "common/metrics/metrics.h"

namespace segue::security {

// Adds nothing if the process has no credentials. Safe on any thread.
void AddCertificateMetrics(MetricsPage& page);

}  // namespace segue::security
