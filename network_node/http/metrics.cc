#include "network_node/http/metrics.h"

#include "absl/strings/str_cat.h"
#include "common/metrics/capacity_metrics.h"
#include "common/metrics/metrics.h"
#include "common/security/certificate_metrics.h"

namespace segue::http {
namespace {

void AddViewers(const NodeStats& stats, MetricsPage& page) {
  page.Gauge("segue_streams", "Viewers who hold disk time.", stats.streams);
  page.Gauge("segue_max_streams", "The node's limit on them.",
             stats.max_viewers);
  page.Add("segue_jump_latency_seconds",
           "From a jump's arrival to its first media leaving.",
           stats.jump_latency);
  page.Add("segue_start_latency_seconds",
           "From the request for a new stream's media to the first leaving.",
           stats.start_latency);
  page.Counter("segue_jumps_total", "Jumps asked for.", stats.jumps);
  page.Counter(
      "segue_slowed_jumps_total",
      "Jumps held back because their viewer jumps more than it stated.",
      stats.slowed_jumps);
  page.Counter("segue_disk_step_downs_total",
               "Falls to the lowest rendition for want of spare disk time.",
               stats.disk_step_downs);
  page.Counter("segue_stalls_total", "Pieces that left after their play time.",
               stats.stalls);
  page.Add("segue_stall_length_seconds", "How late those pieces were.",
           stats.stall_length);
  page.Counter("segue_refusals_total",
               "Requests for admission that were refused.", stats.refusals);
  page.Counter("segue_cache_hits_total",
               "Reads saved by the cache or another viewer's read.",
               stats.cache_hits);
  page.Counter("segue_cache_misses_total",
               "Reads that viewers made from disks.", stats.cache_misses);
  page.Counter("segue_failovers_total", "Reads that went to another copy.",
               stats.failovers);
  page.Counter("segue_delivered_bytes_total", "Video handed to viewers.",
               stats.bytes_delivered);
}

void AddBudget(const NodeBudget& budget, MetricsPage& page) {
  AddCapacityMetrics(budget.capacity(), page);
  page.Gauge("segue_reserved_bytes_per_second",
             "The sum of the admitted viewers' rates.",
             budget.load().bytes_per_second);
  page.Gauge("segue_buffer_bytes", "Memory set aside for admitted viewers.",
             budget.load().buffer_bytes);
  page.Gauge("segue_max_buffer_bytes", "The node's limit on that memory.",
             budget.max_buffer_bytes());
  page.Gauge("segue_waiting_viewers", "New viewers who wait for their turn.",
             budget.waiting());
  page.Counter("segue_paced_viewers_total",
               "New viewers who had to wait for their turn.", budget.paced());
}

void AddHttp(const Listener::Counters& http, MetricsPage& page) {
  page.Gauge("segue_http_connections", "Open HTTP connections.",
             http.connections);
  page.Counter("segue_http_sent_bytes_total", "Bytes sent over HTTP.",
               http.sent_bytes);
  for (int digit = 2; digit <= 5; ++digit) {
    page.Counter("segue_http_responses_total",
                 "HTTP responses, by class of status.", http.responses[digit],
                 {{"class", absl::StrCat(digit, "xx")}});
  }
}

}  // namespace

Response ScrapeMetrics(const std::string& node, const NodeContext& context,
                       const Listener::Counters& http) {
  MetricsPage page("network", node);
  security::AddCertificateMetrics(page);
  page.Gauge("segue_following_schedule",
             "Whether it has a coordinator, and so can admit viewers.",
             context.link.connected());
  AddViewers(context.stats, page);
  AddBudget(context.admission.budget(), page);
  page.Counter("segue_story_steps_total",
               "Viewers' steps through stories that were counted.",
               context.story_counter.counted());
  page.Counter("segue_dropped_story_steps_total",
               "Steps not counted because too many counts were unsent.",
               context.story_counter.dropped());
  AddHttp(http, page);
  return {.headers = {{"Content-Type", kMetricsContentType}},
          .body = absl::Cord(page.Text())};
}

}  // namespace segue::http
