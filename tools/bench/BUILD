load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "bench_clips",
    srcs = ["bench_clips.cc"],
    hdrs = ["bench_clips.h"],
    deps = [
        "//common/runtime:random",
        "//tools/cluster:downloader",
        "//tools/cluster:uploader",
    ],
)

cc_library(
    name = "viewer_meter",
    srcs = ["viewer_meter.cc"],
    hdrs = ["viewer_meter.h"],
    deps = [
        ":bench_clips",
    ],
)

cc_library(
    name = "jump_script",
    srcs = ["jump_script.cc"],
    hdrs = ["jump_script.h"],
    copts = COLD,
    deps = [
        "//common/runtime:text_file",
        "//common/runtime:units",
    ],
)

cc_library(
    name = "audience",
    srcs = ["audience.cc"],
    hdrs = ["audience.h"],
    deps = [
        ":jump_script",
        ":viewer_meter",
        "//client:viewer",
    ],
)

cc_library(
    name = "process_usage",
    srcs = ["process_usage.cc"],
    hdrs = ["process_usage.h"],
    copts = COLD,
    deps = [
        "//tools/cluster:cluster_file",
    ],
)

cc_library(
    name = "report",
    srcs = ["report.cc"],
    hdrs = ["report.h"],
    copts = COLD,
    deps = [
        ":process_usage",
        ":viewer_meter",
        "//common/metrics:percentile",
        "//tools/bench/faults:fault_injector",
    ],
)
