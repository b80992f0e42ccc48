#include "tools/bench/process_usage.h"

#include <cstdlib>
#include <ctime>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "absl/time/time.h"
#include "tools/cluster/cluster_file.h"

namespace segue {
namespace {

int64_t BytesAfter(const std::string& status, const std::string& label) {
  const size_t at = status.find(label);
  if (at == std::string::npos) return 0;
  return 1024 * std::strtoll(&status[at + label.size()], nullptr, 10);
}

}  // namespace

std::vector<ProcessUsage> ReadUsage(const std::string& dir) {
  std::vector<ProcessUsage> all;
  if (dir.empty()) return all;
  const LocalCluster cluster = LocalCluster::Read(dir).value_or(LocalCluster());
  for (const LocalNode& node : cluster.nodes) {
    if (!node.process.IsRunning()) continue;
    const std::string proc = absl::StrCat("/proc/", node.process.pid);
    const std::string status = ReadFile(proc + "/status").value_or("");
    clockid_t clock = 0;
    timespec cpu{};
    if (clock_getcpuclockid(node.process.pid, &clock) == 0)
      clock_gettime(clock, &cpu);
    ProcessUsage usage{
        .name = node.name,
        .pid = node.process.pid,
        .resident_bytes = BytesAfter(status, "VmRSS:"),
        .peak_resident_bytes = BytesAfter(status, "VmHWM:"),
        .cpu_seconds = absl::ToDoubleSeconds(absl::DurationFromTimespec(cpu))};
    std::error_code error;
    for (std::filesystem::directory_iterator at(proc + "/fd", error), end;
         !error && at != end; at.increment(error)) {
      ++usage.descriptors;
    }
    all.push_back(std::move(usage));
  }
  return all;
}

void UsageHistory::Poll(const std::string& dir, absl::Duration elapsed) {
  constexpr size_t kMaxSamples = 128;
  if (!samples_.empty() && elapsed < samples_.back().at + period_) return;
  if (samples_.size() == kMaxSamples) {
    for (size_t i = 1; i < kMaxSamples / 2; ++i) {
      samples_[i] = std::move(samples_[2 * i]);
    }
    samples_.resize(kMaxSamples / 2);
    period_ *= 2;
  }
  samples_.push_back({elapsed, ReadUsage(dir)});
}

}  // namespace segue
