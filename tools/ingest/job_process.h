// Packages and stores one uploaded file in a child process, so that a job can
// be killed at any point, and a file that crashes the packager ends only its
// own job.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "tools/ingest/title_options.h"

namespace segue::ingest {

// The first argument that makes `segue` call JobMain().
inline constexpr char kJobArgument[] = "--ingest-job";

// What all the jobs of one ingest process share.
struct JobEnvironment {
  std::string coordinator;
  // The credentials folder, and the file of revocations that the process has
  // learned of. Both are empty unless the cluster is secured.
  std::string credentials;
  std::string revocations;
  bool idle_priority = true;
  bool confine_files = true;
};

struct JobCallbacks {
  // `share` is of the whole job's work, from 0 to 1.
  std::function<void(bool storing, double share)> progress;
  std::function<void(const std::string&)> notice;
  // Called about ten times a second. An error kills the process, and becomes
  // the job's result.
  std::function<absl::Status()> check;
};

// Rewrites a message that is meant for a user of `segue put`.
std::string ForUploader(absl::string_view message);

// The programs that a job runs, as far as the PATH has them.
std::vector<std::string> MediaPrograms();
// The program that RunJob() starts.
std::string JobProgram();

// Blocks until the job in `folder` has ended. The process and its FFmpegs die
// with the calling thread. Errors are for the uploader, and name no folder.
absl::Status RunJob(const JobEnvironment& environment,
                    const std::string& folder, const TitleOptions& options,
                    const JobCallbacks& callbacks);

// The child's side. It takes the arguments after kJobArgument, and returns the
// exit status. Call it before any thread has started.
int JobMain(const std::vector<std::string>& arguments);

}  // namespace segue::ingest
