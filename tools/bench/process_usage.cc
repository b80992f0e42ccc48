#include "tools/bench/process_usage.h"

#include "tools/cluster/cluster_file.h"

namespace segue {

std::vector<ProcessUsage> ReadUsage(const std::string& dir) {
  std::vector<ProcessUsage> all;
  if (dir.empty()) return all;
  const LocalCluster cluster = LocalCluster::Read(dir).value_or(LocalCluster());
  for (const LocalNode& node : cluster.nodes) {
    if (!node.process.IsRunning()) continue;
    all.push_back({node.process.Usage(), node.name, node.process.pid});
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
