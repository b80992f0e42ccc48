load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "network_node",
    srcs = ["network_node.cc"],
    hdrs = ["network_node.h"],
    deps = [
        "//common/metrics:machine",
        "//common/model:capacity_report",
        "//common/rpc:heartbeat",
        "//common/runtime:advertise",
        "//network_node/grpc:viewer_service",
        "//network_node/http:http_server",
    ],
)
