package(default_visibility = [
    "//tests:__subpackages__",
    "//tools:__subpackages__",
])

cc_library(
    name = "planner",
    srcs = ["planner.cc"],
    hdrs = ["planner.h"],
    copts = ["-O0"],  # Runs once; optimising it would only slow the build.
    deps = [
        "//coordinator/policies:registry",
        "//coordinator/policies:segue_timing",
        "//tools/study:record",
    ],
)

cc_library(
    name = "advisor",
    srcs = ["advisor.cc"],
    hdrs = ["advisor.h"],
    copts = ["-O0"],  # Runs once; optimising it would only slow the build.
    deps = [":planner"],
)

cc_library(
    name = "plan_command",
    srcs = ["plan_command.cc"],
    hdrs = ["plan_command.h"],
    copts = ["-O0"],  # Runs once; optimising it would only slow the build.
    deps = [
        ":advisor",
        "//tools/study",
    ],
)
