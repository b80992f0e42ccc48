load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "synthetic_clip",
    srcs = ["synthetic_clip.cc"],
    hdrs = ["synthetic_clip.h"],
    deps = [
        "//common/model:clip_index",
        "//tools/cluster:uploader",
    ],
)

cc_library(
    name = "bench_clips",
    srcs = ["bench_clips.cc"],
    hdrs = ["bench_clips.h"],
    deps = [
        ":synthetic_clip",
        "//common/model:clip_record",
        "//common/model:read_cost",
        "//common/runtime:random",
        "//tools/cluster:downloader",
        "//tools/cluster:uploader",
    ],
)

cc_library(
    name = "latency_meter",
    srcs = ["latency_meter.cc"],
    hdrs = ["latency_meter.h"],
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
        ":latency_meter",
        ":process_usage",
        "//common/metrics:percentile",
        "//tools/bench/faults:fault_injector",
    ],
)

cc_library(
    name = "player",
    hdrs = ["player.h"],
    deps = [":latency_meter"],
)

cc_library(
    name = "grpc_player",
    srcs = ["grpc_player.cc"],
    hdrs = ["grpc_player.h"],
    deps = [
        ":player",
        "//client:viewer",
    ],
)

cc_library(
    name = "load_generator",
    srcs = ["load_generator.cc"],
    hdrs = ["load_generator.h"],
    deps = [
        ":jump_script",
        ":player",
    ],
)
