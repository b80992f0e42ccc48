load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "read_job",
    srcs = ["read_job.cc"],
    hdrs = ["read_job.h"],
    deps = [
        "//proto:storage",
        "//storage_node/chunks:chunk_io",
        "//storage_node/io:disk_job",
    ],
)

cc_library(
    name = "disk",
    srcs = ["disk.cc"],
    hdrs = ["disk.h"],
    deps = [
        ":read_job",
        "//common/metrics:histogram",
        "//common/model:proto_conversions",
        "//common/runtime:random",
        "//proto:coordinator",
        "//storage_node/calibration:stored_calibration",
        "//storage_node/chunks:chunk_store",
        "//storage_node/io:disk_file",
        "//storage_node/io:disk_worker",
    ],
)

cc_library(
    name = "chunk_maintenance",
    srcs = ["chunk_maintenance.cc"],
    hdrs = ["chunk_maintenance.h"],
    deps = [
        ":disk",
        "//common/rpc",
    ],
)

cc_library(
    name = "disk_finder",
    srcs = ["disk_finder.cc"],
    hdrs = ["disk_finder.h"],
    deps = [
        ":disk",
        "//common/runtime:log",
    ],
)

cc_library(
    name = "disk_set",
    srcs = ["disk_set.cc"],
    hdrs = ["disk_set.h"],
    deps = [
        ":disk",
        ":disk_finder",
        "//common/model:leadership",
        "//common/runtime:log",
        "//storage_node/chunks:chunk_index",
    ],
)

cc_library(
    name = "storage_service",
    srcs = ["storage_service.cc"],
    hdrs = ["storage_service.h"],
    deps = [
        ":chunk_maintenance",
        ":disk_set",
        "//common/security:certificate",
        "//storage_node/chunks:tombstones",
    ],
)

cc_library(
    name = "tombstone_collector",
    srcs = ["tombstone_collector.cc"],
    hdrs = ["tombstone_collector.h"],
    deps = [
        ":disk_set",
        "//common/rpc",
        "//storage_node/chunks:tombstones",
    ],
)

cc_library(
    name = "pipe_service",
    srcs = ["pipe_service.cc"],
    hdrs = ["pipe_service.h"],
    deps = [
        ":disk_set",
        "//common/model:proto_conversions",
        "//common/rpc",
        "//proto:pipe",
    ],
)

cc_library(
    name = "storage_metrics",
    srcs = ["storage_metrics.cc"],
    hdrs = ["storage_metrics.h"],
    deps = [
        ":disk_set",
        "//common/metrics",
    ],
)
