package(default_visibility = [
    "//tests:__subpackages__",
    "//tools:__subpackages__",
])

cc_library(
    name = "findings",
    srcs = [
        "findings.cc",
        "parallel_disk_papers.cc",
        "single_disk_papers.cc",
    ],
    hdrs = ["findings.h"],
    copts = ["-O0"],  # Runs once; optimising it would only slow the build.
    deps = [
        "//tools/plan:plan_command",
        "//tools/sim:sim_command",
    ],
)

cc_library(
    name = "papers_command",
    srcs = ["papers_command.cc"],
    hdrs = ["papers_command.h"],
    copts = ["-O0"],  # Runs once; optimising it would only slow the build.
    deps = [":findings"],
)
