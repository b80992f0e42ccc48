load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "record",
    srcs = ["record.cc"],
    hdrs = ["record.h"],
    copts = COLD,
    deps = [
        "//common/runtime:units",
        "//third_party:json",
    ],
)

cc_library(
    name = "plot",
    srcs = ["plot.cc"],
    hdrs = ["plot.h"],
    copts = COLD,
    deps = [
        "//common/runtime:text_file",
        "//tools/system:scratch_dir",
        "//tools/system:subprocess",
    ],
)

cc_library(
    name = "parameters",
    srcs = ["parameters.cc"],
    hdrs = ["parameters.h"],
    copts = COLD,
    deps = [
        "//common/runtime:units",
        "//coordinator/scheduling:policy_registry",
    ],
)

cc_library(
    name = "sweep",
    srcs = ["sweep.cc"],
    hdrs = ["sweep.h"],
    copts = COLD,
    deps = [
        "//common/runtime:status",
        "//common/runtime:units",
    ],
)

cc_library(
    name = "study",
    srcs = ["study.cc"],
    hdrs = ["study.h"],
    copts = COLD,
    deps = [
        ":parameters",
        ":plot",
        ":record",
        ":sweep",
        "//tools/cli/framework:command",
    ],
)

cc_library(
    name = "scenario_flags",
    srcs = ["scenario_flags.cc"],
    hdrs = ["scenario_flags.h"],
    copts = COLD,
    deps = [
        ":parameters",
        ":record",
        "//tools/sim:long_reads",
        "//tools/sim:simulator",
    ],
)
