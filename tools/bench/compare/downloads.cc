#include "tools/bench/compare/downloads.h"

#include <ctime>

#include "absl/strings/str_cat.h"
#include "common/runtime/crc32c.h"
#include "common/runtime/status.h"
#include "tools/bench/compare/clips.h"
#include "tools/system/interrupt.h"

namespace segue::compare {
namespace {

// A measurement may overrun by a minute, and by the time that all the clips
// would take at this rate.
constexpr int64_t kSlowestBytesPerSecond = 10'000'000;

absl::Duration OwnCpuTime() {
  timespec time{};
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
  return absl::DurationFromTimespec(time);
}

}  // namespace

std::string PathOf(const BenchClip& clip) {
  return absl::StrCat("/clips/", clip.name, "/video.mp4");
}

Downloads::Downloads(const std::vector<BenchClip>& clips, int port)
    : clips_(clips),
      checksums_(clips.size()),
      downloads_(clips.size() / kClipsPerConnection) {
  for (size_t clip = 0; clip < clips.size(); ++clip) {
    for (int64_t block = 0; block < clips[clip].blocks(); ++block) {
      checksums_[clip] = Crc32c(ReadBlocks(clip, block), checksums_[clip]);
    }
  }
  loop_.Run([&] {
    http_.emplace(loop_, port);
    for (size_t clip = 0; clip < downloads_.size(); ++clip) Fetch(clip);
  });
}

Downloads::~Downloads() {
  loop_.Run([this] { http_.reset(); });
  loop_.Stop();
}

absl::StatusOr<Downloads::Figures> Downloads::Measure(
    absl::Duration time, int64_t objects,
    const std::function<absl::Duration()>& server_cpu) {
  const Totals before = totals();
  const absl::Duration server_before = server_cpu();
  const absl::Duration client_before = OwnCpuTime();
  const absl::Time start = MonotonicNow();
  Totals after;
  absl::Duration elapsed;
  const auto enough = [&] {
    after = totals();
    elapsed = MonotonicNow() - start;
    return !after.failure.ok() ||
           (elapsed >= time && after.objects >= before.objects + objects);
  };
  const absl::Duration limit =
      time + absl::Minutes(1) +
      absl::Seconds(std::ssize(clips_) * clips_[0].index.video_bytes() /
                    kSlowestBytesPerSecond);
  RETURN_IF_ERROR(Annotate(WaitUntil(enough, limit, absl::Milliseconds(100)),
                           "waiting for the downloads"));
  RETURN_IF_ERROR(after.failure);
  return Figures{after.objects - before.objects,
                 static_cast<double>(after.bytes - before.bytes) / 1e6 /
                     absl::ToDoubleSeconds(elapsed),
                 absl::FDivDuration(server_cpu() - server_before, elapsed),
                 absl::FDivDuration(OwnCpuTime() - client_before, elapsed)};
}

Downloads::Totals Downloads::totals() {
  Totals totals;
  loop_.Run([&] { totals = totals_; });
  return totals;
}

void Downloads::Fetch(size_t clip) {
  Download& download = downloads_[clip % downloads_.size()] = {clip};
  http_->Send({.target = PathOf(clips_[clip]),
               .on_body = std::bind_front(&Downloads::Take, this, &download),
               .done = std::bind_front(&Downloads::End, this, &download)});
}

void Downloads::Take(Download* download, absl::string_view bytes) {
  totals_.bytes += static_cast<int64_t>(bytes.size());
  download->bytes += static_cast<int64_t>(bytes.size());
  download->checksum = Crc32c(bytes, download->checksum);
}

void Downloads::End(Download* download, const absl::Status& status) {
  totals_.failure.Update(status);
  if (download->bytes != clips_[download->clip].index.video_bytes() ||
      download->checksum != checksums_[download->clip]) {
    totals_.failure.Update(absl::DataLossError("it sent wrong bytes"));
  }
  ++totals_.objects;
  if (totals_.failure.ok()) {
    Fetch((download->clip + downloads_.size()) % clips_.size());
  }
}

}  // namespace segue::compare
