load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "clip",
    hdrs = ["clip.h"],
    deps = [
        "//common/model:clip_index",
        "//common/model:clip_record",
        "//common/model:layout",
        "//proto:clip",
    ],
)

cc_library(
    name = "node_stats",
    srcs = ["node_stats.cc"],
    hdrs = ["node_stats.h"],
    deps = [
        "//common/metrics:histogram",
        "//common/metrics:percentile",
        "//third_party:absl",
    ],
)

cc_library(
    name = "schedule_link",
    srcs = ["schedule_link.cc"],
    hdrs = ["schedule_link.h"],
    deps = [
        "//common/model:leadership",
        "//common/rpc",
        "//common/runtime:log",
        "//common/runtime:log_dedup",
        "//common/runtime:rate_limit",
        "//proto:schedule",
    ],
)

cc_library(
    name = "disk_progress",
    srcs = ["disk_progress.cc"],
    hdrs = ["disk_progress.h"],
    deps = [
        "//common/model:ids",
        "//common/model:stream_contract",
        "//third_party:absl",
    ],
)

cc_library(
    name = "block_reader",
    srcs = ["block_reader.cc"],
    hdrs = ["block_reader.h"],
    deps = [
        ":clip",
        ":congestion",
        ":disk_progress",
        ":node_stats",
        ":schedule_link",
        ":storage_link",
        "//common/model:proto_conversions",
    ],
)

cc_library(
    name = "congestion",
    srcs = ["congestion.cc"],
    hdrs = ["congestion.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "storage_link",
    srcs = ["storage_link.cc"],
    hdrs = ["storage_link.h"],
    deps = [
        "//common/model:proto_conversions",
        "//common/rpc",
        "//proto:pipe",
    ],
)

cc_library(
    name = "fetcher",
    srcs = ["fetcher.cc"],
    hdrs = [
        "fetched_bytes.h",
        "fetcher.h",
    ],
    deps = [
        ":block_reader",
        "//common/runtime:file_pages",
        "//common/runtime:waker",
    ],
)

cc_library(
    name = "clip_cache",
    srcs = ["clip_cache.cc"],
    hdrs = ["clip_cache.h"],
    deps = [
        ":fetcher",
        "//common/model:clip_record",
        "//common/model:clip_summary",
        "//common/model:read_cost",
        "//proto:coordinator",
    ],
)
