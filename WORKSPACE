workspace(name = "segue")

# Bazel's built-in workspace would download these three. Segue needs only the
# native rules, so small stand-ins keep the build offline.
local_repository(
    name = "rules_cc",
    path = "third_party/rules_cc",
)

local_repository(
    name = "rules_java",
    path = "third_party/rules_java",
)

local_repository(
    name = "remote_coverage_tools",
    path = "third_party/remote_coverage_tools",
)
