// Parses the ingest process's settings.
#include <cmath>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/ingest/ingest_server.h"

namespace segue {
namespace {

absl::StatusOr<int64_t> Count(const Settings& settings, const std::string& name,
                              int64_t most) {
  ASSIGN_OR_RETURN(const double count,
                   ForFlag("--" + name, ParseNumber(ValueOf(settings, name))));
  if (count < 1 || count > static_cast<double>(most) ||
      count != std::floor(count)) {
    return UsageError(
        absl::StrCat("--", name, " is a whole number from 1 to ", most));
  }
  return static_cast<int64_t>(count);
}

absl::StatusOr<int64_t> Bytes(const Settings& settings, const std::string& name,
                              int64_t least) {
  // The sizes of all jobs can then be added up without overflow.
  constexpr int64_t kMost = int64_t{100} << 40;
  ASSIGN_OR_RETURN(const int64_t bytes,
                   ForFlag("--" + name, ParseBytes(ValueOf(settings, name))));
  if (bytes >= least && bytes <= kMost) return bytes;
  return UsageError(absl::StrCat("--", name, " is from ", FormatBytes(least),
                                 " to ", FormatBytes(kMost)));
}

absl::StatusOr<absl::Duration> Time(const Settings& settings,
                                    const std::string& name) {
  ASSIGN_OR_RETURN(const absl::Duration time,
                   ForFlag("--" + name, ParseTime(ValueOf(settings, name))));
  if (time > absl::ZeroDuration()) return time;
  return UsageError(absl::StrCat("--", name, " must be above zero"));
}

// Whether the setting is `yes`.
absl::StatusOr<bool> Choice(const Settings& settings, const std::string& name,
                            const char* yes, const char* no) {
  const std::string value = ValueOf(settings, name);
  if (value == yes || value == no) return value == yes;
  return UsageError(absl::StrCat("--", name, " is ", yes, " or ", no));
}

}  // namespace

absl::Status ApplySettings(const Settings& settings,
                           IngestServer::Options& options) {
  ingest::Limits& limits = options.limits;
  ASSIGN_OR_RETURN(limits.upload_bytes, Bytes(settings, "max-upload-size", 1));
  ASSIGN_OR_RETURN(limits.scratch_bytes, Bytes(settings, "scratch-size", 1));
  ASSIGN_OR_RETURN(limits.free_bytes, Bytes(settings, "scratch-reserve", 0));
  ASSIGN_OR_RETURN(limits.unfinished_jobs,
                   Count(settings, "max-uploads", 10000));
  ASSIGN_OR_RETURN(limits.receptions,
                   Count(settings, "max-upload-connections", 1000));
  ASSIGN_OR_RETURN(limits.running_jobs, Count(settings, "packaging-jobs", 64));
  ASSIGN_OR_RETURN(limits.finished_jobs,
                   Count(settings, "remembered-jobs", 10000));
  ASSIGN_OR_RETURN(limits.packaging_time, Time(settings, "packaging-time"));
  ASSIGN_OR_RETURN(limits.upload_expiry, Time(settings, "upload-expiry"));
  ASSIGN_OR_RETURN(options.idle_priority,
                   Choice(settings, "packaging-priority", "idle", "normal"));
  ASSIGN_OR_RETURN(options.confine_files,
                   Choice(settings, "packaging-sandbox", "on", "off"));
  return absl::OkStatus();
}

}  // namespace segue
