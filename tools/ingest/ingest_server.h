// The ingest process: it takes the uploads and other changes to the library
// that network nodes relay to it.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "tools/cluster/settings.h"
#include "tools/ingest/limits.h"

namespace segue {

// Serves from its own threads until it is destroyed.
class IngestServer {
 public:
  struct Options {
    std::string name = "ingest-0";
    std::string listen = "127.0.0.1:7200";
    std::string advertise;
    std::string coordinator = "127.0.0.1:7000";
    // Holds the scratch folder.
    std::string dir;
    // Without credentials: the folder of upload.key, if it is not `dir`.
    std::string key_dir;
    ingest::Limits limits;
    bool idle_priority = true;
    bool confine_files = true;
  };

  // Empties the scratch folder and gives up root, so it must come before the
  // process starts any thread.
  static absl::StatusOr<std::unique_ptr<IngestServer>> Start(
      const Options& options);
  // Kills the unfinished jobs, and removes their files.
  ~IngestServer();

  // Refuses new uploads.
  void Leave();
  // After Leave(): whether no file is being sent, queued or packaged.
  bool Drained();

  const std::string& address() const;
  // A MetricsPage's text. Safe on any thread.
  std::string Metrics();

 private:
  struct Impl;

  explicit IngestServer(std::unique_ptr<Impl> impl);

  const std::unique_ptr<Impl> impl_;
};

// Copies the settings into `options`. A bad value is a usage error.
absl::Status ApplySettings(const Settings& settings,
                           IngestServer::Options& options);

}  // namespace segue
