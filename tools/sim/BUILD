package(default_visibility = [
    "//tests:__subpackages__",
    "//tools:__subpackages__",
])

cc_library(
    name = "dice",
    hdrs = ["dice.h"],
)

cc_library(
    name = "nanos",
    hdrs = ["nanos.h"],
)

cc_library(
    name = "playback",
    srcs = ["playback.cc"],
    hdrs = ["playback.h"],
    deps = [":nanos"],
)

cc_library(
    name = "simulated_disk",
    srcs = ["simulated_disk.cc"],
    hdrs = ["simulated_disk.h"],
    deps = [
        ":nanos",
        "//common:disk_model",
    ],
)

cc_library(
    name = "simulator",
    srcs = [
        "simulated_cluster.cc",
        "simulated_cluster.h",
        "simulator.cc",
    ],
    hdrs = ["simulator.h"],
    deps = [
        ":dice",
        ":playback",
        ":simulated_disk",
        "//common:units",
        "//coordinator/policies:registry",
    ],
)

cc_library(
    name = "sim_command",
    srcs = ["sim_command.cc"],
    hdrs = ["sim_command.h"],
    copts = ["-O0"],  # Runs once; optimising it would only slow the build.
    deps = [
        ":simulator",
        "//common:percentile",
        "//tools/study",
    ],
)
