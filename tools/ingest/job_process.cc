// The child's arguments are of the form KEY=VALUE. It reports in lines on its
// standard output, each a word, a space and a value:
//   packaging 0.25, storing 0.8, notice TEXT, and last error TEXT or done.
#include "tools/ingest/job_process.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <iostream>
#include <map>
#include <optional>
#include <tuple>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/file.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "common/security/authorizer.h"
#include "tools/cluster/store_title.h"
#include "tools/ingest/scratch.h"
#include "tools/packager/ffmpeg.h"
#include "tools/packager/references.h"
#include "tools/subtitles/sidecar.h"
#include "tools/system/confinement.h"
#include "tools/system/process.h"
#include "tools/system/subprocess.h"

namespace segue::ingest {
namespace {

constexpr char kWorkFolder[] = "work";
constexpr size_t kMaxTextBytes = 1000;
constexpr double kProgressStep = 0.002;

using Arguments = std::map<std::string, std::string>;

void Report(absl::string_view word, absl::string_view value) {
  std::cout << word << " " << absl::StrReplaceAll(value, {{"\n", " "}})
            << std::endl;
}

absl::Status LoadCredentials(const std::string& folder,
                             const std::string& revocations) {
  if (folder.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(security::Credentials credentials,
                   security::Credentials::Load(folder));
  RETURN_IF_ERROR(
      credentials.revocations.AddFile(revocations, credentials.authority_pem));
  security::SetProcessAuthorizer(
      {.credentials = std::make_shared<security::Credentials>(credentials)});
  return absl::OkStatus();
}

// Afterwards the working folder is the job's, so no path that the packager sees
// or reports shows where that is.
absl::Status Confine(Arguments& given) {
  closefrom(STDERR_FILENO + 1);
  prctl(PR_SET_NAME, "segue-job");
  if (given["priority"] == "idle") TakeIdlePriority();
  // When memory runs out, the kernel should kill this before any server.
  if (const auto score = File::Open("/proc/self/oom_score_adj", O_WRONLY);
      score.ok()) {
    std::ignore = score->Append("1000");
  }
  RETURN_IF_ERROR(LoadCredentials(given["credentials"], given["revocations"]));
  if (chdir(given["folder"].c_str()) != 0) {
    return ErrnoStatus("cannot enter the job's folder");
  }
  setenv("TMPDIR", kWorkFolder, 1);
  RETURN_IF_ERROR(DropCapabilities());
  return given["files"] == "confined" ? ConfineFiles(MediaPrograms())
                                      : absl::OkStatus();
}

TitleCallbacks ReportToParent(bool makes_renditions) {
  const double packaged = makes_renditions ? 0.2 : 0.6;
  const std::map<TitleStep, std::pair<double, double>> spans = {
      {TitleStep::kPackaging, {0, packaged}},
      {TitleStep::kMakingRenditions, {packaged, 0.6}},
      {TitleStep::kStoring, {0.6, 1}}};
  return {
      .progress =
          [spans, reported = 0.0, was_storing = false](TitleStep step,
                                                       double share) mutable {
            const std::pair<double, double> span = spans.at(step);
            const double done = span.first + share * (span.second - span.first);
            const bool storing = step == TitleStep::kStoring;
            if (done < reported + kProgressStep && storing == was_storing) {
              return;
            }
            reported = done;
            was_storing = storing;
            Report(storing ? "storing" : "packaging", absl::StrCat(done));
          },
      .notice =
          [](const std::string& line) { Report("notice", ForUploader(line)); }};
}

absl::Status StoreUpload(Arguments given) {
  RETURN_IF_ERROR(Confine(given));
  http::Fields fields;
  for (const auto& field : given) {
    if (IsTitleOption(field.first)) fields.emplace_back(field);
  }
  ASSIGN_OR_RETURN(const TitleOptions options,
                   ParseTitleOptions(given["name"], fields));
  TitleRequest request;
  request.begin.set_name(options.name);
  request.begin.set_replace(options.replace);
  if (!options.renditions.empty()) {
    ASSIGN_OR_RETURN(request.ladder, packager::ParseLadder(options.renditions));
  }
  PackageOptions package;
  package.audio_track = options.audio_track;
  package.only_audio_track = options.only_audio_track;
  package.common_encoding = options.common_encoding;
  package.salvage = options.salvage;
  package.subtitle_encoding = options.subtitle_encoding;
  for (absl::string_view name :
       absl::StrSplit(given["subtitles"], ',', absl::SkipEmpty())) {
    subtitles::Sidecar& sidecar = package.subtitles.emplace_back();
    sidecar.path = absl::StrCat(kSubtitlePrefix, name);
    sidecar.forced = absl::ConsumeSuffix(&name, kForcedEnding);
    sidecar.language = std::string(name);
    RETURN_IF_ERROR(subtitles::LoadSidecar(options.subtitle_encoding, sidecar));
  }

  RETURN_IF_ERROR(packager::CheckSelfContained(kUploadFile));
  RETURN_IF_ERROR(MakeFolder(kWorkFolder));
  Connection cluster(given["coordinator"], "");
  ASSIGN_OR_RETURN(const v1::GetStatusResponse status, cluster.Status());
  return StoreFile(cluster, status.block_bytes(), kUploadFile, package, request,
                   kWorkFolder, ReportToParent(!request.ladder.empty()))
      .status();
}

std::vector<std::string> JobCommand(const JobEnvironment& environment,
                                    const std::string& folder,
                                    const TitleOptions& options) {
  std::vector<std::string> words = {
      JobProgram(),
      kJobArgument,
      "name=" + options.name,
      "folder=" + folder,
      "subtitles=" + absl::StrJoin(options.subtitles, ","),
      "coordinator=" + environment.coordinator,
      "credentials=" + environment.credentials,
      "revocations=" + environment.revocations,
      environment.idle_priority ? "priority=idle" : "priority=normal",
      environment.confine_files ? "files=confined" : "files=all"};
  for (const auto& [key, value] : ToFields(options)) {
    words.push_back(absl::StrCat(key, "=", value));
  }
  return words;
}

}  // namespace

std::string ForUploader(absl::string_view message) {
  return absl::StrReplaceAll(
      message,
      {{packager::ScratchDiskFullError().message(), "the scratch disk is full"},
       {absl::StrCat(kUploadFile, ": "), ""},
       {"--audio-track", "audio_track"},
       {"--common-encoding", "common_encoding=true"},
       {"--renditions", "renditions"},
       {"--replace", "replace=true"},
       {"--subtitle-encoding", "subtitle_encoding"},
       {"--subtitles", "PUT /v1/uploads/ID/subtitles/LANGUAGE"},
       {"--salvage", "salvage=true"}});
}

std::vector<std::string> MediaPrograms() {
  std::vector<std::string> programs = {FindProgram("ffmpeg"),
                                       FindProgram("ffprobe")};
  std::erase(programs, "");
  return programs;
}

std::string JobProgram() {
  // The link leads to this very program, even after an upgrade has replaced it.
  return std::getenv("SEGUE_LAUNCHER") == nullptr ? "/proc/self/exe"
                                                  : ThisProgram();
}

absl::Status RunJob(const JobEnvironment& environment,
                    const std::string& folder, const TitleOptions& options,
                    const JobCallbacks& callbacks) {
  std::optional<absl::Status> outcome;
  absl::Status stopped;
  ProcessOptions process;
  process.on_output_line = [&](absl::string_view line) {
    const std::pair<absl::string_view, std::string> report =
        absl::StrSplit(line.substr(0, kMaxTextBytes), absl::MaxSplits(' ', 1));
    if (report.first == "done") {
      outcome = absl::OkStatus();
    } else if (report.first == "error") {
      outcome = absl::UnknownError(report.second);
    } else if (report.first == "notice") {
      callbacks.notice(report.second);
    } else if (double share = 0; absl::SimpleAtod(report.second, &share) &&
                                 share >= 0 && share <= 1) {
      callbacks.progress(report.first == "storing", share);
    }
  };
  process.on_error_line = [&](absl::string_view line) {
    LogWarning("a job logged", {{"clip", options.name},
                                {"line", line.substr(0, kMaxTextBytes)}});
  };
  process.keep_going = [&] {
    stopped = callbacks.check();
    return stopped.ok();
  };
  const absl::StatusOr<ProcessResult> result =
      RunProcess(JobCommand(environment, folder, options), process);
  if (outcome.has_value()) return *outcome;
  RETURN_IF_ERROR(stopped);
  RETURN_IF_ERROR(result.status());
  constexpr int kSignalled = 128;
  return absl::InternalError(
      absl::StrCat("the packager ended without finishing: ",
                   result->exit_code > kSignalled
                       ? strsignal(result->exit_code - kSignalled)
                       : absl::StrCat("exit status ", result->exit_code)));
}

int JobMain(const std::vector<std::string>& arguments) {
  Arguments given;
  for (const std::string& word : arguments) {
    const std::pair<std::string, std::string> field =
        absl::StrSplit(word, absl::MaxSplits('=', 1));
    given.insert(field);
  }
  const absl::Status stored = StoreUpload(std::move(given));
  Report(stored.ok() ? "done" : "error", ForUploader(stored.message()));
  return stored.ok() ? 0 : 1;
}

}  // namespace segue::ingest
