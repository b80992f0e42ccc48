#include "storage_node/service/storage_metrics.h"

#include <algorithm>
#include <vector>

#include "absl/strings/str_cat.h"

namespace segue {
namespace {

void AddReport(const v1::DiskReport& report, const MetricsPage::Labels& labels,
               MetricsPage& page) {
  page.Gauge("segue_disk_capacity_bytes", "Space for chunks.",
             report.capacity_bytes(), labels);
  page.Gauge("segue_disk_free_bytes", "Of that, what is not in use.",
             report.free_bytes(), labels);
  page.Counter("segue_disk_busy_seconds_total", "Time spent at work.",
               absl::Microseconds(report.busy_us()), labels);
  page.Counter("segue_disk_errors_total",
               "Reads and writes that failed, or failed their checksums.",
               report.errors(), labels);
  page.Gauge("segue_disk_slot_seconds",
             "The time that a block takes to read, as admission counts it.",
             absl::Microseconds(report.read_time_us()), labels);
  if (report.calibrated_read_time_us() > 0) {
    page.Gauge("segue_disk_calibrated_slot_seconds",
               "The same, as measured when the disk was added.",
               absl::Microseconds(report.calibrated_read_time_us()), labels);
  }
}

void AddReads(const ReadCounts& counts, MetricsPage::Labels labels,
              MetricsPage& page) {
  page.Counter("segue_disk_read_bytes_total", "Bytes read and checked.",
               counts.bytes, labels);
  labels.emplace_back("urgency", "");
  for (size_t urgency = 0; urgency < counts.latency.size(); ++urgency) {
    labels.back().second = kUrgencyLabels[urgency];
    page.Add("segue_disk_read_latency_seconds",
             "From a read's arrival to its end, with its time in the queue.",
             counts.latency[urgency], labels);
  }
}

}  // namespace

void AddDiskMetrics(const DiskSet& disks, MetricsPage& page) {
  v1::HeartbeatRequest beat;
  disks.FillHeartbeat(beat);
  const std::vector<Disk*> open = disks.disks();
  for (const v1::DiskReport& report : beat.disks()) {
    const MetricsPage::Labels labels = {
        {"disk", report.has_id() ? absl::StrCat(report.id()) : ""},
        {"path", report.path()}};
    const auto disk = std::ranges::find(open, report.serial(), &Disk::serial);
    page.Gauge("segue_disk_open", "Whether the node could open the disk.",
               disk != open.end(), labels);
    if (disk == open.end()) continue;
    AddReport(report, labels, page);
    AddReads((*disk)->read_counts(), labels, page);
  }
}

}  // namespace segue
