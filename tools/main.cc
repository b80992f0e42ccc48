#include <memory>
#include <vector>

#include "tools/admin/commands.h"
#include "tools/bench/bench_command.h"
#include "tools/cli/command.h"
#include "tools/clips/commands.h"
#include "tools/cluster/server_commands.h"
#include "tools/cluster/up_command.h"
#include "tools/papers/papers_command.h"
#include "tools/plan/plan_command.h"
#include "tools/sim/faults/sim_faults_command.h"
#include "tools/sim/sim_command.h"
#include "tools/story/story_command.h"

int main(int argc, char** argv) {
  // In the order of --help.
  const std::unique_ptr<segue::Command> owned[] = {
      segue::MakeUpCommand(),          segue::MakeDownCommand(),
      segue::MakePutCommand(),         segue::MakeGetCommand(),
      segue::MakeLsCommand(),          segue::MakeRmCommand(),
      segue::MakePlayCommand(),        segue::MakeStoryCommand(),
      segue::MakeStatusCommand(),      segue::MakeBenchCommand(),
      segue::MakeSimCommand(),         segue::MakeSimFaultsCommand(),
      segue::MakePlanCommand(),        segue::MakePapersCommand(),
      segue::MakeScrubCommand(),       segue::MakeCopiesCommand(),
      segue::MakeRebalanceCommand(),   segue::MakeDrainCommand(),
      segue::MakeRecoverCommand(),     segue::MakeBackupCommand(),
      segue::MakeRestoreCommand(),     segue::MakeCoordinatorCommand(),
      segue::MakeStorageNodeCommand(), segue::MakeNetworkNodeCommand(),
  };
  std::vector<segue::Command*> commands;
  for (const auto& command : owned) commands.push_back(command.get());
  return segue::RunCommandLine(argc, argv, commands);
}
