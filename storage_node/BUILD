load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "storage_node",
    srcs = ["storage_node.cc"],
    hdrs = ["storage_node.h"],
    deps = [
        "//common/metrics:capacity_metrics",
        "//common/metrics:machine",
        "//common/model:capacity_report",
        "//common/rpc:heartbeat",
        "//common/runtime:advertise",
        "//common/security:certificate_metrics",
        "//storage_node/service:pipe_service",
        "//storage_node/service:storage_metrics",
        "//storage_node/service:storage_service",
        "//storage_node/service:tombstone_collector",
    ],
)
