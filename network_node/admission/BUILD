load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "admission",
    srcs = ["admission.cc"],
    hdrs = ["admission.h"],
    deps = [
        "//common/model:proto_conversions",
        "//network_node/fetch:clip",
        "//network_node/fetch:node_stats",
        "//network_node/fetch:schedule_link",
    ],
)
