#include "common/metrics/metrics.h"

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <limits>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "common/runtime/file.h"
#include "common/runtime/log.h"

namespace segue {
namespace {

using prometheus::ClientMetric;
using prometheus::MetricFamily;
using prometheus::MetricType;

const absl::Time kStarted = absl::Now();

int64_t EntriesIn(const char* folder) {
  int64_t entries = 0;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end;
       !error && entry != end; entry.increment(error)) {
    ++entries;
  }
  return entries;
}

int64_t ResidentBytes() {
  const std::vector<std::string> pages =
      absl::StrSplit(ReadFile("/proc/self/statm").value_or(""), ' ');
  int64_t resident = 0;
  return pages.size() > 1 && absl::SimpleAtoi(pages[1], &resident)
             ? resident * sysconf(_SC_PAGESIZE)
             : 0;
}

// Under the names that Prometheus's own clients use, so that stock dashboards
// find them.
void AddProcess(MetricsPage& page) {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  page.Counter("process_cpu_seconds_total", "User and system time.",
               absl::DurationFromTimeval(usage.ru_utime) +
                   absl::DurationFromTimeval(usage.ru_stime));
  page.Gauge("process_resident_memory_bytes", "Memory in use.",
             ResidentBytes());
  page.Gauge("process_start_time_seconds", "When it started, in Unix time.",
             kStarted - absl::UnixEpoch());
  page.Gauge("process_threads", "Threads.", EntriesIn("/proc/self/task"));
  page.Gauge("process_open_fds", "Open file descriptors.",
             EntriesIn("/proc/self/fd"));
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  page.Gauge("process_max_fds", "The limit on file descriptors.",
             static_cast<double>(files.rlim_cur));
}

}  // namespace

struct MetricsPage::Families {
  ClientMetric& NewSample(const char* name, const char* help, MetricType type,
                          const Labels& labels) {
    auto family = std::find_if(
        all.begin(), all.end(),
        [name](const MetricFamily& known) { return known.name == name; });
    if (family == all.end()) family = all.insert(family, {name, help, type});
    ClientMetric& sample = family->metric.emplace_back();
    for (const auto& [key, value] : labels)
      sample.label.push_back({key, value});
    return sample;
  }

  std::vector<MetricFamily> all;
};

MetricsPage::MetricsPage(const std::string& role, const std::string& node)
    : families_(std::make_unique<Families>()) {
  Gauge("segue_info", "Always 1; the labels say which server this is.", true,
        {{"role", role}, {"node", node}});
  Counter("segue_log_warnings_total",
          "Warnings and errors, whether or not they were written.",
          WarningsLogged());
  AddProcess(*this);
}

MetricsPage::~MetricsPage() = default;

void MetricsPage::Counter(const char* name, const char* help, int64_t value,
                          const Labels& labels) {
  families_->NewSample(name, help, MetricType::Counter, labels).counter.value =
      static_cast<double>(value);
}

void MetricsPage::Counter(const char* name, const char* help,
                          absl::Duration value, const Labels& labels) {
  families_->NewSample(name, help, MetricType::Counter, labels).counter.value =
      absl::ToDoubleSeconds(value);
}

void MetricsPage::Gauge(const char* name, const char* help, double value,
                        const Labels& labels) {
  families_->NewSample(name, help, MetricType::Gauge, labels).gauge.value =
      value;
}

void MetricsPage::Gauge(const char* name, const char* help, int64_t value,
                        const Labels& labels) {
  Gauge(name, help, static_cast<double>(value), labels);
}

void MetricsPage::Gauge(const char* name, const char* help, bool value,
                        const Labels& labels) {
  Gauge(name, help, value ? 1.0 : 0.0, labels);
}

void MetricsPage::Gauge(const char* name, const char* help,
                        absl::Duration value, const Labels& labels) {
  Gauge(name, help, absl::ToDoubleSeconds(value), labels);
}

void MetricsPage::Add(const char* name, const char* help,
                      const Histogram& histogram, const Labels& labels) {
  ClientMetric::Histogram& out =
      families_->NewSample(name, help, MetricType::Histogram, labels).histogram;
  out.sample_sum = histogram.sum_seconds();
  for (size_t i = 0; i <= Histogram::kBuckets; ++i) {
    out.sample_count += histogram.counts()[i];
    out.bucket.push_back(
        {out.sample_count,
         i < Histogram::kBuckets
             ? static_cast<double>(histogram.bounds_us()[i]) / 1e6
             : std::numeric_limits<double>::infinity()});
  }
}

std::string MetricsPage::Text() const {
  return prometheus::TextSerializer().Serialize(families_->all);
}

}  // namespace segue
