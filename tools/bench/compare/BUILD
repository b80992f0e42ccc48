load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "arm_file_system",
    srcs = ["arm_file_system.cc"],
    hdrs = [
        "arm.h",
        "arm_file_system.h",
    ],
    deps = [
        "//common/model:layout",
        "//common/runtime:event_loop",
        "//common/runtime:file",
        "//third_party:fuse",
    ],
)

cc_library(
    name = "library",
    srcs = ["library.cc"],
    hdrs = ["library.h"],
    deps = [
        "//common/model:layout",
        "//common/runtime:crc32c",
    ],
)

cc_library(
    name = "meter",
    srcs = ["meter.cc"],
    hdrs = ["meter.h"],
    deps = [":library"],
)

cc_library(
    name = "box_splitter",
    srcs = ["box_splitter.cc"],
    hdrs = ["box_splitter.h"],
    deps = ["//common/mp4:bytes"],
)

cc_library(
    name = "http_client",
    srcs = ["http_client.cc"],
    hdrs = ["http_client.h"],
    deps = [
        "//common/runtime:event_loop",
        "//third_party:boost",
    ],
)

# These run a few times for each block, against milliseconds for its read.
cc_library(
    name = "audience",
    srcs = [
        "audience.cc",
        "range_player.cc",
        "stream_player.cc",
    ],
    hdrs = [
        "audience.h",
        "players.h",
    ],
    copts = COLD,
    deps = [
        ":arm_file_system",
        ":box_splitter",
        ":http_client",
        ":meter",
        "//coordinator/placement",
        "//third_party:json",
    ],
)

cc_library(
    name = "servers",
    srcs = ["servers.cc"],
    hdrs = ["servers.h"],
    copts = COLD,
    deps = [
        ":library",
        "//common/model:clip_index",
        "//tools/cluster:cluster_file",
        "//tools/cluster:uploader",
        "//tools/system:interrupt",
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
        "latency_command.cc",
        "scheduler_command.cc",
    ],
    hdrs = ["commands.h"],
    copts = COLD,
    deps = [
        ":audience",
        ":servers",
        ":timed_policy",
        "//common/metrics:percentile",
        "//common/runtime:units",
        "//tools/cli/framework:flag_values",
        "//tools/cli/framework:progress",
        "//tools/sim:simulator",
        "//tools/sim/study:plot",
        "//tools/sim/study:record",
        "//tools/system:scratch_dir",
    ],
)
