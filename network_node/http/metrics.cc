#include "network_node/http/metrics.h"

#include <prometheus/histogram.h>
#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include <vector>

#include "absl/strings/str_cat.h"

namespace segue::http {
namespace {

using prometheus::ClientMetric;
using prometheus::MetricFamily;
using prometheus::MetricType;

ClientMetric Sample(int64_t value,
                    std::vector<ClientMetric::Label> labels = {}) {
  ClientMetric sample;
  sample.label = std::move(labels);
  sample.counter.value = sample.gauge.value = static_cast<double>(value);
  return sample;
}

MetricFamily Counter(const char* name, const char* help, int64_t value) {
  return {name, help, MetricType::Counter, {Sample(value)}};
}

MetricFamily Gauge(const char* name, const char* help, int64_t value) {
  return {name, help, MetricType::Gauge, {Sample(value)}};
}

MetricFamily Responses(const Listener::Counters& http) {
  MetricFamily family{"segue_http_responses_total",
                      "HTTP responses, by class of status.",
                      MetricType::Counter};
  for (int digit = 2; digit <= 5; ++digit) {
    family.metric.push_back(
        Sample(http.responses[digit], {{"class", absl::StrCat(digit, "xx")}}));
  }
  return family;
}

}  // namespace

Metrics::Metrics(NodeStats& stats)
    : stats_(stats),
      jump_seconds_(std::make_unique<prometheus::Histogram>(
          prometheus::Histogram::BucketBoundaries{.001, .0025, .005, .01, .025,
                                                  .05, .075, .1, .15, .2, .25,
                                                  .5, 1, 2.5, 5})) {
  stats_.on_jump = [this](absl::Duration latency) {
    jump_seconds_->Observe(absl::ToDoubleSeconds(latency));
  };
}

Metrics::~Metrics() { stats_.on_jump = nullptr; }

Response Metrics::Scrape(const Listener::Counters& http) const {
  const std::vector<MetricFamily> families = {
      Gauge("segue_streams", "Viewers who hold disk time.", stats_.streams),
      {"segue_jump_latency_seconds",
       "From a jump's arrival to its first media leaving.",
       MetricType::Histogram,
       {jump_seconds_->Collect()}},
      Counter("segue_jumps_total", "Jumps asked for.", stats_.jumps),
      Counter("segue_stalls_total", "Pieces that left after their play time.",
              stats_.stalls),
      Counter("segue_refusals_total",
              "Requests for disk time that were refused.", stats_.refusals),
      Counter("segue_cache_hits_total",
              "Blocks from the cache or another viewer's read.",
              stats_.cache_hits),
      Counter("segue_cache_misses_total",
              "Blocks that viewers read from disks.", stats_.cache_misses),
      Counter("segue_failovers_total", "Reads that went to another copy.",
              stats_.failovers),
      Gauge("segue_http_connections", "Open HTTP connections.",
            http.connections),
      Counter("segue_http_sent_bytes_total", "Bytes sent over HTTP.",
              http.sent_bytes),
      Responses(http)};
  return {
      .headers = {{"Content-Type", "text/plain; version=0.0.4; charset=utf-8"}},
      .body = absl::Cord(prometheus::TextSerializer().Serialize(families))};
}

}  // namespace segue::http
