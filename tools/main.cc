#include <memory>
#include <string>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "tools/cli/admin/commands.h"
#include "tools/cli/clips/commands.h"
#include "tools/cli/framework/command.h"
#include "tools/cli/framework/reference_commands.h"
#include "tools/cli/measure/bench_command.h"
#include "tools/cli/measure/sim_faults_command.h"
#include "tools/cli/measure/sim_links_command.h"
#include "tools/cli/measure/study_commands.h"
#include "tools/cli/security/commands.h"
#include "tools/cli/servers/commands.h"
#include "tools/cli/stories/story_command.h"
#include "tools/ingest/job_process.h"

int main(int argc, char** argv) {
  // Debian's abseil otherwise searches for deadlocks at every lock.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  if (argc > 1 && std::string(argv[1]) == segue::ingest::kJobArgument) {
    return segue::ingest::JobMain({argv + 2, argv + argc});
  }
  std::vector<segue::Command*> commands;
  // In the order of --help.
  const std::unique_ptr<segue::Command> owned[] = {
      segue::MakeUpCommand(),
      segue::MakeDownCommand(),
      segue::MakePutCommand(),
      segue::MakeRenditionsCommand(),
      segue::MakeSubtitlesCommand(),
      segue::MakeGetCommand(),
      segue::MakeLsCommand(),
      segue::MakeRmCommand(),
      segue::MakePlayCommand(),
      segue::MakeStoryCommand(),
      segue::MakeStatusCommand(),
      segue::MakeBenchCommand(),
      segue::MakeSimCommand(),
      segue::MakeSimFaultsCommand(),
      segue::MakeSimLinksCommand(),
      segue::MakePlanCommand(),
      segue::MakePapersCommand(),
      segue::MakeCalibrateCommand(),
      segue::MakeScrubCommand(),
      segue::MakeCopiesCommand(),
      segue::MakeRebalanceCommand(),
      segue::MakeDrainCommand(),
      segue::MakeReplaceCommand(),
      segue::MakeRecoverCommand(),
      segue::MakeBackupCommand(),
      segue::MakeRestoreCommand(),
      segue::MakeMoveCatalogCommand(),
      segue::MakeRepairIndexCommand(),
      segue::MakeReclaimEtcdCommand(),
      segue::MakeCertsCommand(),
      segue::MakeRevokeCommand(),
      segue::MakeLinkCommand(),
      segue::MakeTokenCommand(),
      segue::MakeCoordinatorCommand(),
      segue::MakeStorageNodeCommand(),
      segue::MakeNetworkNodeCommand(),
      segue::MakeIngestCommand(),
      segue::MakeCompletionCommand(commands),
      segue::MakeManualCommand(commands),
  };
  for (const auto& command : owned) commands.push_back(command.get());
  std::vector<char*> words(argv, argv + argc);
  // Run as segue-coordinator, say, it is that server.
  std::string server = segue::ServerNamedBy(words[0]);
  if (!server.empty() && (argc != 2 || std::string(words[1]) != "--version")) {
    words.insert(words.begin() + 1, server.data());
  }
  return segue::RunCommandLine(static_cast<int>(words.size()), words.data(),
                               commands);
}
