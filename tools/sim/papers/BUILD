load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "comparison",
    srcs = [
        "comparison.cc",
        "parallel_disk_papers.cc",
        "single_disk_papers.cc",
    ],
    hdrs = ["comparison.h"],
    copts = COLD,
    deps = [
        "//tools/sim/plan:plan_flags",
        "//tools/sim/study",
        "//tools/sim/study:scenario_flags",
    ],
)
