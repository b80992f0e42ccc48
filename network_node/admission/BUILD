load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "admission",
    srcs = ["admission.cc"],
    hdrs = [
        "admission.h",
        "jump_limiter.h",
    ],
    deps = [
        ":policy_rules",
        "//common/model:proto_conversions",
        "//network_node/fetch:clip",
        "//network_node/fetch:node_stats",
        "//network_node/fetch:schedule_link",
    ],
)

cc_library(
    name = "policy_rules",
    hdrs = ["policy_rules.h"],
    deps = [
        "//common/model:stream_contract",
        "//network_node/fetch:clip",
        "//network_node/fetch:schedule_link",
    ],
)
