#include "tools/bench/report.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/metrics/percentile.h"
#include "common/runtime/units.h"

namespace segue {
namespace {

using Json = nlohmann::ordered_json;
using Samples = std::vector<absl::Duration>;
using Status = v1::GetStatusResponse;

double Millis(absl::Duration time) {
  return std::round(absl::ToDoubleMilliseconds(time) * 10) / 10;
}

double Ratio(int64_t part, int64_t whole) {
  if (whole <= 0) return 0;
  return std::round(1e3 * static_cast<double>(part) /
                    static_cast<double>(whole)) /
         1e3;
}

const v1::HeartbeatRequest& ReportOf(const Status& status,
                                     const std::string& node) {
  for (const Status::Node& entry : status.nodes()) {
    if (entry.report().name() == node) return entry.report();
  }
  return v1::HeartbeatRequest::default_instance();
}

// The share of time that the disks were busy, by their nodes' own clocks. It
// leaves out nodes that did not run throughout.
double DiskBusy(const BenchReport& report) {
  int64_t busy_us = 0;
  int64_t elapsed_us = 0;
  for (const Status::Disk& first : report.before.disks()) {
    const int64_t ran_us = ReportOf(report.after, first.node()).uptime_us() -
                           ReportOf(report.before, first.node()).uptime_us();
    if (absl::Microseconds(ran_us) < report.measured - absl::Seconds(1))
      continue;
    for (const Status::Disk& last : report.after.disks()) {
      if (last.id() != first.id()) continue;
      busy_us += last.report().busy_us() - first.report().busy_us();
      elapsed_us += ran_us;
    }
  }
  return std::min(1.0, Ratio(busy_us, elapsed_us));
}

double CacheHitRatio(const BenchReport& report) {
  int64_t hits = 0;
  int64_t misses = 0;
  for (const auto& [name, stats] : report.nodes) {
    const v1::ViewerReport& first = ReportOf(report.before, name).viewers();
    const v1::ViewerReport& last = ReportOf(report.after, name).viewers();
    hits += std::max<int64_t>(0, last.cache_hits() - first.cache_hits());
    misses += std::max<int64_t>(0, last.cache_misses() - first.cache_misses());
  }
  return Ratio(hits, hits + misses);
}

// The process's usage when measuring began, or zeros if it started later.
ProcessUsage UsageBefore(const BenchReport& report, const ProcessUsage& after) {
  for (const ProcessUsage& before : report.usage_before) {
    if (before.pid == after.pid) return before;
  }
  return {};
}

struct Bin {
  double up_to_ms = 0;
  int64_t count = 0;
};

// Bins of one round width, up to a little past p99, and one for the rest.
std::vector<Bin> Histogram(const Samples& samples) {
  if (samples.empty()) return {};
  const double lowest = Millis(Percentile(samples, 0));
  const double span =
      std::max(1.0, 1.2 * Millis(Percentile(samples, 0.99)) - lowest);
  double width = std::pow(10, std::floor(std::log10(span / 12)));
  for (double step : {2.0, 2.5, 2.0}) width *= span / width > 12 ? step : 1;
  std::vector<Bin> bins;
  const double highest = Millis(Percentile(samples, 1));
  for (auto step = static_cast<int64_t>(std::ceil(lowest / width));
       bins.empty() || bins.back().up_to_ms < highest; ++step) {
    const double edge = static_cast<double>(step) * width;
    bins.push_back({edge > lowest + span + width ? highest : edge});
  }
  for (absl::Duration sample : samples) {
    ++std::find_if(bins.begin(), bins.end() - 1, [sample](const Bin& bin) {
        return Millis(sample) <= bin.up_to_ms;
      })->count;
  }
  return bins;
}

Json ToJson(const Samples& samples) {
  return {{"p50", Millis(Percentile(samples, 0.5))},
          {"p95", Millis(Percentile(samples, 0.95))},
          {"p99", Millis(Percentile(samples, 0.99))},
          {"max", Millis(Percentile(samples, 1))},
          {"samples", samples.size()}};
}

Json ToJson(const ViewerStats& stats) {
  return {{"streams", stats.streams},
          {"refused", stats.refused},
          {"ended", stats.ended},
          {"resumed", stats.resumed},
          {"transitions", stats.jump_latency.size()},
          {"failed_transitions", stats.failed_jumps},
          {"stalls", stats.stalls},
          {"blocks", stats.blocks},
          {"corrupt_blocks", stats.corrupt_blocks},
          {"urgent_ms", ToJson(stats.jump_latency)},
          {"first_picture_ms", ToJson(stats.picture_latency)},
          {"start_ms", ToJson(stats.start_latency)}};
}

std::string Row(const std::string& label, const Samples& samples) {
  return absl::StrFormat(
      "%-18s %7d %8.1f %8.1f %8.1f %8.1f\n", label, samples.size(),
      Millis(Percentile(samples, 0.5)), Millis(Percentile(samples, 0.95)),
      Millis(Percentile(samples, 0.99)), Millis(Percentile(samples, 1)));
}

}  // namespace

ViewerStats BenchReport::Total() const {
  ViewerStats total;
  for (const auto& [name, stats] : nodes) total.Add(stats);
  return total;
}

std::string AsText(const BenchReport& report) {
  const ViewerStats total = report.Total();
  std::string text = absl::StrFormat(
      "Policy %s on %d disks (%s), load %.2f, for %.0f s. An idle read takes "
      "%.1f ms.\n\n"
      "%-18s %7s %8s %8s %8s %8s\n",
      report.before.policy(), report.before.disks_size(),
      report.before.disk_model(), report.load,
      absl::ToDoubleSeconds(report.measured), Millis(report.idle_read),
      "Latency, ms", "samples", "p50", "p95", "p99", "max");
  text += Row("Urgent jumps", total.jump_latency);
  for (const auto& [name, stats] : report.nodes)
    text += Row("  " + name, stats.jump_latency);
  text += Row("First pictures", total.picture_latency);
  text += Row("Starts", total.start_latency) + "\n";
  for (const Bin& bin : Histogram(total.jump_latency)) {
    constexpr int64_t kWidth = 60;
    const int64_t jumps = std::ssize(total.jump_latency);
    absl::StrAppendFormat(
        &text, "  up to %7.1f ms %7d %s\n", bin.up_to_ms, bin.count,
        std::string((bin.count * kWidth + jumps - 1) / jumps, '#'));
  }
  absl::StrAppendFormat(
      &text,
      "\nStreams  %d admitted, %d refused, %d ended early; %d jumps failed\n"
      "Arrival  all were playing after %.1f s\n"
      "Blocks   %d verified, %d corrupt, %d stalls; %.1f MB/s\n"
      "Disks    %.0f%% busy; %.0f%% of blocks came from the cache\n",
      total.streams, total.refused, total.ended, total.failed_jumps,
      absl::ToDoubleSeconds(total.TimeUntilAllPlayed()), total.blocks,
      total.corrupt_blocks, total.stalls,
      static_cast<double>(report.bytes) / 1e6 /
          absl::ToDoubleSeconds(report.measured),
      100 * DiskBusy(report), 100 * CacheHitRatio(report));
  for (const auto& [reason, times] : total.reasons) {
    absl::StrAppend(&text, "  ", times, " x ", reason, "\n");
  }
  for (const FaultRecord& fault : report.faults) {
    absl::StrAppendFormat(&text, "Fault    at %.0f s: %s",
                          absl::ToDoubleSeconds(fault.at), fault.what);
    if (fault.repaired_in.has_value()) {
      absl::StrAppend(&text, "; repaired in ", FormatTime(*fault.repaired_in),
                      ", spare disk time allows ",
                      FormatTime(*fault.least_repair));
    }
    if (const std::optional<Failover>& failover = fault.failover) {
      absl::StrAppendFormat(
          &text,
          "; new streams after %s; %d writes acknowledged, %d lost, %d made by "
          "the old leader",
          FormatTime(failover->admitting_after), failover->writes.acknowledged,
          failover->writes.lost, failover->writes.by_old_leader);
    }
    text += "\n";
  }
  return text;
}

std::string AsJson(const BenchReport& report) {
  const ViewerStats total = report.Total();
  const double seconds = absl::ToDoubleSeconds(report.measured);
  Json json = {{"policy", report.before.policy()},
               {"load", report.load},
               {"dwell", report.dwell == absl::InfiniteDuration()
                             ? 0
                             : absl::ToDoubleSeconds(report.dwell)},
               {"seconds", std::round(seconds * 10) / 10}};
  json.update(ToJson(total));
  json.update({{"all_playing_seconds",
                std::round(Millis(total.TimeUntilAllPlayed())) / 1000},
               {"idle_read_ms", Millis(report.idle_read)},
               {"disk_busy", DiskBusy(report)},
               {"cache_hit_ratio", CacheHitRatio(report)},
               {"bytes_per_second",
                std::llround(static_cast<double>(report.bytes) / seconds)},
               {"reasons", total.reasons}});
  for (const char* list :
       {"per_node", "histogram", "faults", "processes", "usage"}) {
    json[list] = Json::array();
  }
  for (const auto& [name, stats] : report.nodes) {
    json["per_node"].emplace_back(Json{{"name", name}}).update(ToJson(stats));
  }
  for (const Bin& bin : Histogram(total.jump_latency)) {
    json["histogram"].push_back(
        {{"up_to_ms", bin.up_to_ms}, {"count", bin.count}});
  }
  for (const FaultRecord& fault : report.faults) {
    Json& entry = json["faults"].emplace_back(
        Json{{"at_ms", Millis(fault.at)}, {"what", fault.what}});
    if (const std::optional<Failover>& failover = fault.failover) {
      entry["admitting_after_ms"] = Millis(failover->admitting_after);
      entry["acknowledged_writes"] = failover->writes.acknowledged;
      entry["lost_writes"] = failover->writes.lost;
      entry["writes_by_old_leader"] = failover->writes.by_old_leader;
    }
    if (!fault.repaired_in.has_value()) continue;
    entry["repaired_in_ms"] = Millis(*fault.repaired_in);
    entry["least_repair_ms"] = Millis(*fault.least_repair);
  }
  for (const ProcessUsage& usage : report.usage_after) {
    const ProcessUsage before = UsageBefore(report, usage);
    json["processes"].push_back(
        {{"name", usage.name},
         {"cpu_seconds",
          absl::ToDoubleSeconds(usage.cpu_time - before.cpu_time)},
         {"resident_bytes", usage.resident_bytes},
         {"peak_resident_bytes", usage.peak_resident_bytes},
         {"descriptors", usage.descriptors}});
  }
  for (const UsageHistory::Sample& sample : report.usage.samples()) {
    for (const ProcessUsage& usage : sample.processes) {
      json["usage"].push_back({{"at_ms", Millis(sample.at)},
                               {"name", usage.name},
                               {"pid", usage.pid},
                               {"resident_bytes", usage.resident_bytes},
                               {"descriptors", usage.descriptors}});
    }
  }
  return json.dump(2) + "\n";
}

}  // namespace segue
