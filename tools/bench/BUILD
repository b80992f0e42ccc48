load("//tools:cold.bzl", "COLD")

package(default_visibility = [
    "//tests:__subpackages__",
    "//tools:__subpackages__",
])

cc_library(
    name = "bench_clips",
    srcs = ["bench_clips.cc"],
    hdrs = ["bench_clips.h"],
    deps = [
        "//common:random",
        "//tools/clips:downloader",
        "//tools/clips:uploader",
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
        "//common:text_file",
        "//common:units",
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
    name = "faults",
    srcs = ["faults.cc"],
    hdrs = ["faults.h"],
    copts = COLD,
    deps = [
        ":leader_fault",
        "//common:wire",
        "//proto:admin",
        "//tools/admin:await_repair",
        "//tools/cluster:launcher",
    ],
)

cc_library(
    name = "report",
    srcs = ["report.cc"],
    hdrs = ["report.h"],
    copts = COLD,
    deps = [
        ":faults",
        ":process_usage",
        ":viewer_meter",
        "//common:percentile",
    ],
)

cc_library(
    name = "bench_command",
    srcs = ["bench_command.cc"],
    hdrs = ["bench_command.h"],
    copts = COLD,
    deps = [
        ":audience",
        ":report",
        "//tools/cli:progress",
    ],
)

cc_library(
    name = "relay",
    srcs = ["relay.cc"],
    hdrs = ["relay.h"],
    copts = COLD,
    deps = ["//common:listen_address"],
)

cc_library(
    name = "leader_fault",
    srcs = [
        "leader_fault.cc",
        "write_audit.cc",
    ],
    hdrs = [
        "leader_fault.h",
        "write_audit.h",
    ],
    copts = COLD,
    deps = [
        ":relay",
        "//client:viewer",
        "//proto:admin",
        "//tools/clips:uploader",
        "//tools/cluster:launcher",
    ],
)
