load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "clip_index",
    srcs = ["clip_index.cc"],
    hdrs = ["clip_index.h"],
    deps = [
        ":fragment_table",
        "//common/runtime:status",
        "//proto:media",
    ],
)

cc_library(
    name = "disk_model",
    srcs = [
        "disk_model.cc",
        "drive_file.cc",
    ],
    hdrs = ["disk_model.h"],
    deps = [
        ":read_cost",
        "//common/runtime:status",
        "//common/runtime:text_file",
        "//common/runtime:units",
    ],
)

cc_library(
    name = "fragment_table",
    srcs = ["fragment_table.cc"],
    hdrs = [
        "fragment_table.h",
        "packed_array.h",
    ],
    visibility = ["//visibility:private"],
    deps = [
        "//proto:media",
        "//third_party:absl",
    ],
)

cc_library(
    name = "ids",
    hdrs = ["ids.h"],
)

cc_library(
    name = "layout",
    srcs = ["layout.cc"],
    hdrs = ["layout.h"],
    deps = [
        ":ids",
        "//third_party:absl",
    ],
)

cc_library(
    name = "read_cost",
    srcs = ["read_cost.cc"],
    hdrs = ["read_cost.h"],
    deps = [":layout"],
)

cc_library(
    name = "stream_contract",
    hdrs = ["stream_contract.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "clip_record",
    srcs = ["clip_record.cc"],
    hdrs = ["clip_record.h"],
    deps = [
        ":layout",
        "//common/runtime:status",
        "//proto:clip",
    ],
)

cc_library(
    name = "proto_conversions",
    hdrs = ["proto_conversions.h"],
    deps = [
        ":stream_contract",
        "//proto:storage",
    ],
)

cc_library(
    name = "leadership",
    hdrs = ["leadership.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "story_variables",
    hdrs = ["story_variables.h"],
)

cc_library(
    name = "story",
    srcs = [
        "story.cc",
        "story_rules.cc",
    ],
    hdrs = [
        "story.h",
        "story_rules.h",
    ],
    copts = ["-O1"],
    deps = [
        ":clip_record",
        ":story_variables",
        "//common/runtime:status",
        "//common/runtime:units",
        "//proto:story",
    ],
)

cc_library(
    name = "story_dead_ends",
    srcs = ["story_dead_ends.cc"],
    hdrs = ["story_dead_ends.h"],
    copts = ["-O1"],
    deps = [":story"],
)

cc_library(
    name = "story_counts",
    srcs = ["story_counts.cc"],
    hdrs = ["story_counts.h"],
    copts = ["-O1"],
    deps = [
        ":story",
        "//proto:story_stats",
    ],
)

cc_library(
    name = "story_stats_json",
    srcs = ["story_stats_json.cc"],
    hdrs = ["story_stats_json.h"],
    copts = COLD,
    deps = [
        "//proto:story_stats",
        "//third_party:json",
    ],
)

cc_library(
    name = "node_capacity",
    hdrs = ["node_capacity.h"],
)

cc_library(
    name = "capacity_report",
    hdrs = ["capacity_report.h"],
    deps = [
        ":node_capacity",
        "//proto:coordinator",
    ],
)

cc_library(
    name = "clip_summary",
    srcs = ["clip_summary.cc"],
    hdrs = ["clip_summary.h"],
    deps = [
        "//common/runtime:status",
        "//proto:clip",
        "//third_party:absl",
    ],
)

cc_library(
    name = "web_vtt",
    srcs = ["web_vtt.cc"],
    hdrs = ["web_vtt.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "node_role",
    hdrs = ["node_role.h"],
    deps = ["//proto:coordinator"],
)
