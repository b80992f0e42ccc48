#include "tools/bench/compare/fio.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "common/runtime/status.h"
#include "tools/system/interrupt.h"
#include "tools/system/subprocess.h"

namespace segue::compare {
namespace {

absl::StatusOr<FioFigures> ParseReport(const std::string& output) {
  // Notices may come before the JSON.
  const nlohmann::json report = nlohmann::json::parse(
      output.substr(std::min(output.find('{'), output.size())), nullptr,
      /*allow_exceptions=*/false);
  const auto number = [&report](const std::string& path) {
    const nlohmann::json::json_pointer at("/jobs/0/" + path);
    return report.contains(at) && report[at].is_number()
               ? report[at].get<double>()
               : 0;
  };
  const FioFigures figures{number("read/bw_bytes") / 1e6,
                           (number("usr_cpu") + number("sys_cpu")) / 100};
  if (figures.mb_per_second > 0) return figures;
  return absl::InternalError("fio's report gives no read rate");
}

}  // namespace

absl::Status CanRunFio() {
  if (RunProcess({"fio", "--version"}).ok()) return absl::OkStatus();
  return absl::NotFoundError(
      "this needs fio; install it with `apt install fio`");
}

absl::StatusOr<FioFigures> RunFio(const FioJob& job) {
  const int64_t milliseconds =
      std::max<int64_t>(1, absl::ToInt64Milliseconds(job.length));
  const std::vector<std::string> argv = {
      "fio", "--output-format=json", "--name=reads", "--thread",
      // A bare colon would separate two names.
      "--filename=" + absl::StrReplaceAll(job.path, {{":", "\\:"}}),
      absl::StrCat("--size=", job.file_bytes), "--rw=randread", "--direct=1",
      absl::StrCat("--bs=", job.read_bytes), "--ioengine=libaio",
      absl::StrCat("--iodepth=", job.depth), "--time_based",
      absl::StrCat("--runtime=", milliseconds, "ms")};
  ASSIGN_OR_RETURN(
      const ProcessResult result,
      RunProcess(argv, {.keep_going = [] { return !Interrupted(); }}));
  if (result.exit_code != 0) {
    return absl::UnavailableError(absl::StrCat(
        "fio failed: ", absl::StripAsciiWhitespace(result.errors)));
  }
  return ParseReport(result.output);
}

}  // namespace segue::compare
