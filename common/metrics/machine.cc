#include "common/metrics/machine.h"

#include <ifaddrs.h>
#include <netdb.h>
#include <netinet/in.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <ctime>
#include <memory>
#include <utility>

#include "absl/algorithm/container.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/file.h"
#include "common/runtime/listen_address.h"

namespace segue {
namespace {

// Tunnels and other virtual interfaces claim 10 Mb/s, whatever they can carry.
constexpr int64_t kSlowestLinkMegabits = 100;

// Returns the number that is the file's word of that index, or else 0.
int64_t NumberIn(const std::string& path, size_t index = 0) {
  const std::string text = ReadFile(path).value_or("");
  const std::vector<absl::string_view> words =
      absl::StrSplit(text, absl::ByAnyChar(" \n"), absl::SkipEmpty());
  int64_t number = 0;
  return index < words.size() && absl::SimpleAtoi(words[index], &number)
             ? number
             : 0;
}

bool SameHost(const sockaddr* a, const sockaddr* b) {
  if (a == nullptr || a->sa_family != b->sa_family) return false;
  if (a->sa_family == AF_INET) {
    return reinterpret_cast<const sockaddr_in*>(a)->sin_addr.s_addr ==
           reinterpret_cast<const sockaddr_in*>(b)->sin_addr.s_addr;
  }
  return a->sa_family == AF_INET6 &&
         std::memcmp(&reinterpret_cast<const sockaddr_in6*>(a)->sin6_addr,
                     &reinterpret_cast<const sockaddr_in6*>(b)->sin6_addr,
                     sizeof(in6_addr)) == 0;
}

}  // namespace

std::vector<int> AllowedProcessors() {
  cpu_set_t mask;
  const bool known = sched_getaffinity(0, sizeof(mask), &mask) == 0;
  const int64_t count = known ? CPU_SETSIZE : sysconf(_SC_NPROCESSORS_CONF);
  std::vector<int> processors;
  for (int number = 0; number < count; ++number) {
    if (!known || CPU_ISSET(number, &mask)) processors.push_back(number);
  }
  return processors;
}

Machine::Machine(std::string root, std::vector<int> processors)
    : root_(std::move(root)), processors_(std::move(processors)) {
  FindQuota();
}

std::vector<std::string> Machine::Cgroups(const std::string& controller) const {
  const std::string text = ReadFile(root_ + "/proc/self/cgroup").value_or("");
  std::vector<std::string> paths;
  for (absl::string_view line : absl::StrSplit(text, '\n')) {
    const std::vector<absl::string_view> fields =
        absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (fields.size() != 3) continue;
    const std::vector<std::string> controllers = absl::StrSplit(fields[1], ',');
    if (!absl::c_linear_search(controllers, controller)) continue;
    paths.emplace_back("/");
    for (absl::string_view name :
         absl::StrSplit(fields[2], '/', absl::SkipEmpty())) {
      paths.push_back(absl::StrCat(paths.back(), name, "/"));
    }
  }
  return paths;
}

void Machine::FindQuota() {
  const auto consider = [this](int64_t quota, int64_t period,
                               const std::string& usage, absl::Duration unit) {
    if (quota <= 0 || period <= 0) return;
    const double cores =
        static_cast<double>(quota) / static_cast<double>(period);
    if (cores >= quota_cores_) return;
    quota_cores_ = cores;
    usage_file_ = usage;
    usage_unit_ = unit;
  };
  const std::string mount = root_ + "/sys/fs/cgroup";
  for (const std::string& group : Cgroups("")) {
    const std::string limit = absl::StrCat(mount, group, "cpu.max");
    consider(NumberIn(limit), NumberIn(limit, 1),
             absl::StrCat(mount, group, "cpu.stat"), absl::Microseconds(1));
  }
  for (const std::string& group : Cgroups("cpu")) {
    const std::string folder = absl::StrCat(mount, "/cpu", group);
    consider(NumberIn(folder + "cpu.cfs_quota_us"),
             NumberIn(folder + "cpu.cfs_period_us"),
             absl::StrCat(mount, "/cpuacct", group, "cpuacct.usage"),
             absl::Nanoseconds(1));
  }
}

ProcessorSample Machine::SampleProcessors() const {
  ProcessorSample sample{
      .processors = std::max(1, static_cast<int>(processors_.size())),
      .quota_cores = quota_cores_};
  // Whether each column of /proc/stat is busy time: user, nice, system, idle,
  // iowait, irq, softirq and steal.
  constexpr std::array kBusy = {true,  false, true, false,
                                false, true,  true, true};
  const absl::Duration tick = absl::Seconds(1) / sysconf(_SC_CLK_TCK);
  const std::string text = ReadFile(root_ + "/proc/stat").value_or("");
  for (absl::string_view line : absl::StrSplit(text, '\n')) {
    if (!absl::ConsumePrefix(&line, "cpu")) break;
    // The line of totals has no number, so its first word is empty.
    const std::vector<absl::string_view> words = absl::StrSplit(line, ' ');
    int number = 0;
    if (words.size() <= kBusy.size() || !absl::SimpleAtoi(words[0], &number) ||
        !absl::c_binary_search(processors_, number)) {
      continue;
    }
    for (size_t column = 0; column < kBusy.size(); ++column) {
      int64_t ticks = 0;
      if (!absl::SimpleAtoi(words[column + 1], &ticks)) continue;
      sample.machine_total += ticks * tick;
      if (kBusy[column]) sample.machine_busy += ticks * tick;
    }
  }
  if (timespec used{}; clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used) == 0) {
    sample.process_used = absl::DurationFromTimespec(used);
  }
  if (!usage_file_.empty()) {
    // Version 2 puts the word "usage_usec" before the number.
    const size_t word = usage_unit_ == absl::Microseconds(1) ? 1 : 0;
    const int64_t used = NumberIn(usage_file_, word);
    sample.cgroup_used = used > 0 ? used * usage_unit_ : sample.process_used;
  }
  return sample;
}

int64_t Machine::MemoryBytes() const {
  int64_t bytes = int64_t{sysconf(_SC_PHYS_PAGES)} * sysconf(_SC_PAGESIZE);
  const auto consider = [&bytes](const std::string& file) {
    if (const int64_t limit = NumberIn(file); limit > 0) {
      bytes = std::min(bytes, limit);
    }
  };
  for (const std::string& group : Cgroups("")) {
    consider(absl::StrCat(root_, "/sys/fs/cgroup", group, "memory.max"));
  }
  for (const std::string& group : Cgroups("memory")) {
    consider(absl::StrCat(root_, "/sys/fs/cgroup/memory", group,
                          "memory.limit_in_bytes"));
  }
  return bytes;
}

double Machine::LinkBytesPerSecondAt(const std::string& address) const {
  const absl::StatusOr<ListenAddress> parsed = ParseListenAddress(address);
  if (!parsed.ok()) return kUnlimited;
  const absl::StatusOr<AddressList> hosts = Resolve(*parsed);
  ifaddrs* first = nullptr;
  if (!hosts.ok() || getifaddrs(&first) != 0) return kUnlimited;
  const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> owner(first, freeifaddrs);
  for (const addrinfo* host = hosts->get(); host; host = host->ai_next) {
    for (const ifaddrs* own = first; own; own = own->ifa_next) {
      if (SameHost(own->ifa_addr, host->ai_addr)) {
        return LinkBytesPerSecondOf(own->ifa_name);
      }
    }
  }
  return kUnlimited;
}

double Machine::LinkBytesPerSecondOf(const std::string& interface) const {
  // An alias such as eth0:1 has the speed of eth0.
  const int64_t megabits = NumberIn(
      absl::StrCat(root_, "/sys/class/net/",
                   interface.substr(0, interface.find(':')), "/speed"));
  return megabits >= kSlowestLinkMegabits
             ? static_cast<double>(megabits) * 1e6 / 8
             : kUnlimited;
}

}  // namespace segue
