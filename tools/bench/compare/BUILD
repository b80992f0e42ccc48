load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "disk_timeline",
    srcs = ["disk_timeline.cc"],
    hdrs = ["disk_timeline.h"],
    deps = [
        "//common/model:disk_model",
        "//common/model:layout",
        "//common/model:read_cost",
    ],
)

cc_library(
    name = "read_size",
    srcs = ["read_size.cc"],
    hdrs = ["read_size.h"],
    copts = COLD,
    deps = [
        ":disk_timeline",
        "//common/runtime:units",
    ],
)

cc_library(
    name = "library_size",
    srcs = ["library_size.cc"],
    hdrs = ["library_size.h"],
    copts = COLD,
    deps = [
        "//common/model:layout",
        "//common/runtime:units",
    ],
)

cc_library(
    name = "disk_file_system",
    srcs = ["disk_file_system.cc"],
    hdrs = ["disk_file_system.h"],
    deps = [
        ":disk_timeline",
        "//common/runtime:event_loop",
        "//common/runtime:file",
        "//third_party:fuse",
    ],
)

cc_library(
    name = "box_splitter",
    srcs = ["box_splitter.cc"],
    hdrs = ["box_splitter.h"],
    deps = ["//common/mp4:bytes"],
)

# These run a few times for each block, against milliseconds for its read.
cc_library(
    name = "http_players",
    srcs = [
        "range_player.cc",
        "stream_player.cc",
    ],
    hdrs = [
        "http_players.h",
    ],
    copts = COLD,
    deps = [
        ":block_tracker",
        ":box_splitter",
        ":disk_file_system",
        ":read_size",
        "//coordinator/placement",
        "//third_party:json",
        "//tools/system:http_client",
    ],
)

cc_library(
    name = "servers",
    srcs = ["servers.cc"],
    hdrs = ["servers.h"],
    copts = COLD,
    deps = [
        ":clips",
        "//common/model:clip_index",
        "//tools/cluster:cluster_file",
        "//tools/cluster:uploader",
        "//tools/system:interrupt",
    ],
)

cc_library(
    name = "downloads",
    srcs = ["downloads.cc"],
    hdrs = ["downloads.h"],
    copts = COLD,
    deps = [
        ":clips",
        "//tools/system:http_client",
        "//tools/system:interrupt",
    ],
)

cc_library(
    name = "fio",
    srcs = ["fio.cc"],
    hdrs = ["fio.h"],
    copts = COLD,
    deps = [
        "//third_party:json",
        "//tools/system:interrupt",
        "//tools/system:subprocess",
    ],
)

cc_library(
    name = "timed_policy",
    srcs = ["timed_policy.cc"],
    hdrs = ["timed_policy.h"],
    deps = ["//coordinator/scheduling:policy"],
)

cc_library(
    name = "commands",
    srcs = [
        "commands.cc",
        "cost_command.cc",
        "downloads_command.cc",
        "latency_command.cc",
        "scheduler_command.cc",
    ],
    hdrs = ["commands.h"],
    copts = COLD,
    deps = [
        ":downloads",
        ":fio",
        ":http_players",
        ":library_size",
        ":servers",
        ":timed_policy",
        "//common/metrics:percentile",
        "//common/runtime:units",
        "//coordinator/scheduling:segue_timing",
        "//tools/bench:load_generator",
        "//tools/cli/framework:flag_values",
        "//tools/cli/framework:progress",
        "//tools/sim:simulator",
        "//tools/sim/study:plot",
        "//tools/sim/study:record",
        "//tools/system:scratch_dir",
    ],
)

cc_library(
    name = "clips",
    srcs = ["clips.cc"],
    hdrs = ["clips.h"],
    deps = ["//tools/bench:bench_clips"],
)

cc_library(
    name = "block_tracker",
    srcs = ["block_tracker.cc"],
    hdrs = ["block_tracker.h"],
    deps = [
        ":clips",
        "//tools/bench:player",
    ],
)
