load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "findings",
    srcs = [
        "findings.cc",
        "parallel_disk_papers.cc",
        "single_disk_papers.cc",
    ],
    hdrs = ["findings.h"],
    copts = COLD,
    deps = [
        "//tools/sim/plan:plan_flags",
        "//tools/sim/study",
        "//tools/sim/study:scenario_flags",
    ],
)
