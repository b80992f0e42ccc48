# The root package: see tools/BUILD for the command.
