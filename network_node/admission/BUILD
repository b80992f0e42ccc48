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
        ":node_budget",
        ":policy_rules",
        "//common/model:proto_conversions",
        "//network_node/fetch:clip",
        "//network_node/fetch:node_stats",
        "//network_node/fetch:schedule_link",
    ],
)

cc_library(
    name = "node_budget",
    srcs = ["node_budget.cc"],
    hdrs = ["node_budget.h"],
    deps = [
        "//common/model:ids",
        "//common/model:node_capacity",
        "//common/runtime:rate_limit",
        "//common/runtime:status",
        "//common/runtime:units",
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
