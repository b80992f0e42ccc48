load("//tools:cold.bzl", "COLD")

package(default_visibility = ["//tests:__subpackages__"])

cc_library(
    name = "arm_file_system",
    srcs = ["arm_file_system.cc"],
    hdrs = [
        "arm.h",
        "arm_file_system.h",
    ],
    deps = [
        "//common:event_loop",
        "//common:file",
        "//common:layout",
        "//third_party:fuse",
    ],
)

cc_library(
    name = "library",
    srcs = ["library.cc"],
    hdrs = ["library.h"],
    deps = [
        "//common:crc32c",
        "//common:layout",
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
        "//common:event_loop",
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
        "//coordinator:placement",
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
        "//common:clip_index",
        "//tools/cli:interrupt",
        "//tools/clips:uploader",
        "//tools/cluster:cluster_file",
    ],
)

cc_library(
    name = "timed_policy",
    srcs = ["timed_policy.cc"],
    hdrs = ["timed_policy.h"],
    deps = ["//coordinator/policies:policy"],
)

# Without //third_party:allocator, since TimedPolicy asks glibc about the heap.
cc_binary(
    name = "compare",
    srcs = [
        "commands.cc",
        "commands.h",
        "cost_command.cc",
        "latency_command.cc",
        "main.cc",
        "scheduler_command.cc",
    ],
    copts = COLD,
    deps = [
        ":audience",
        ":servers",
        ":timed_policy",
        "//common:percentile",
        "//common:units",
        "//tools/cli:flag_values",
        "//tools/cli:progress",
        "//tools/packager:scratch_dir",
        "//tools/sim:simulator",
        "//tools/study:plot",
        "//tools/study:record",
    ],
)
