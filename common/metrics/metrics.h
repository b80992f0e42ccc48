// Formats a server's metrics for Prometheus; see docs/reference/monitoring.md.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "absl/time/time.h"
#include "common/metrics/histogram.h"

namespace segue {

inline constexpr char kMetricsContentType[] =
    "text/plain; version=0.0.4; charset=utf-8";

// The values of the `urgency` label, indexed by Urgency.
inline constexpr const char* kUrgencyLabels[] = {"urgent", "start", "timed",
                                                 "spare"};

// The answer to one scrape. Servers count in plain fields of their own and
// copy them here when asked, so counting takes no lock and no look-up.
class MetricsPage {
 public:
  using Labels = std::vector<std::pair<std::string, std::string>>;

  // Starts with the metrics that every server has: its name, CPU and memory.
  MetricsPage(const std::string& role, const std::string& node);
  ~MetricsPage();

  // Each adds one sample. A name may be repeated with other labels.
  void Counter(const char* name, const char* help, int64_t value,
               const Labels& labels = {});
  void Counter(const char* name, const char* help, absl::Duration value,
               const Labels& labels = {});
  void Gauge(const char* name, const char* help, double value,
             const Labels& labels = {});
  void Gauge(const char* name, const char* help, int64_t value,
             const Labels& labels = {});
  void Gauge(const char* name, const char* help, bool value,
             const Labels& labels = {});
  void Gauge(const char* name, const char* help, absl::Duration value,
             const Labels& labels = {});
  void Add(const char* name, const char* help, const Histogram& histogram,
           const Labels& labels = {});

  std::string Text() const;

 private:
  struct Families;

  const std::unique_ptr<Families> families_;
};

}  // namespace segue
