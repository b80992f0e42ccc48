load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "scheduler",
    srcs = ["scheduler.cc"],
    hdrs = [
        "schedule_counts.h",
        "scheduler.h",
    ],
    deps = [
        ":policy",
        ":storage_budget",
        "//common/metrics:histogram",
        "//common/model:clip_record",
        "//common/model:clip_summary",
        "//common/model:proto_conversions",
        "//common/model:read_cost",
        "//common/runtime:rate_limit",
        "//coordinator/catalog",
        "//coordinator/membership:disk_health",
        "//coordinator/membership:disk_info",
        "//coordinator/placement:weighted_placement",
        "//proto:schedule",
    ],
)

cc_library(
    name = "storage_budget",
    srcs = ["storage_budget.cc"],
    hdrs = ["storage_budget.h"],
    deps = [
        "//common/model:node_capacity",
        "//common/runtime:units",
        "//coordinator/membership:disk_info",
    ],
)

cc_library(
    name = "policy",
    hdrs = [
        "policy.h",
        "policy_options.h",
    ],
    deps = [
        "//common/model:disk_model",
        "//common/model:layout",
        "//common/model:stream_contract",
        "//coordinator/placement",
    ],
)

cc_library(
    name = "schedule_table",
    srcs = ["schedule_table.cc"],
    hdrs = ["schedule_table.h"],
    deps = [
        "//common/model:ids",
        "//common/runtime:status",
    ],
)

cc_library(
    name = "disk_time_budget",
    srcs = ["disk_time_budget.cc"],
    hdrs = ["disk_time_budget.h"],
    deps = [
        ":policy",
        ":usable_throughput",
    ],
)

cc_library(
    name = "segue_timing",
    srcs = ["segue_timing.cc"],
    hdrs = ["segue_timing.h"],
    deps = [
        "//common/metrics:percentile",
        "//common/model:read_cost",
        "//common/model:stream_contract",
    ],
)

cc_library(
    name = "segue_policy",
    srcs = ["segue_policy.cc"],
    hdrs = ["segue_policy.h"],
    deps = [
        ":disk_time_budget",
        ":policy",
        ":schedule_table",
        ":segue_timing",
    ],
)

cc_library(
    name = "fifo_policy",
    srcs = ["fifo_policy.cc"],
    hdrs = ["fifo_policy.h"],
    deps = [
        ":policy",
        ":segue_timing",
    ],
)

cc_library(
    name = "policy_registry",
    srcs = ["policy_registry.cc"],
    hdrs = ["policy_registry.h"],
    deps = [
        ":fifo_policy",
        ":segue_policy",
        "//coordinator/scheduling/papers:policies",
    ],
)

cc_library(
    name = "usable_throughput",
    srcs = ["usable_throughput.cc"],
    hdrs = ["usable_throughput.h"],
    deps = [":policy"],
)
