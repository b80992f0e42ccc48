load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "planner",
    srcs = ["planner.cc"],
    hdrs = ["planner.h"],
    copts = COLD,
    deps = [
        "//coordinator/scheduling:policy_registry",
        "//coordinator/scheduling:segue_timing",
        "//tools/sim:long_reads",
        "//tools/sim/study:record",
    ],
)

cc_library(
    name = "advisor",
    srcs = ["advisor.cc"],
    hdrs = ["advisor.h"],
    copts = COLD,
    deps = [
        ":planner",
        "//tools/sim:long_reads",
    ],
)

cc_library(
    name = "plan_flags",
    srcs = ["plan_flags.cc"],
    hdrs = ["plan_flags.h"],
    copts = COLD,
    deps = [
        ":advisor",
        "//tools/sim/study:parameters",
    ],
)
