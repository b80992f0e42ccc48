load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "tuning",
    srcs = ["tuning.cc"],
    hdrs = ["tuning.h"],
    deps = [
        "//common/runtime:status",
        "//common/runtime:units",
    ],
)

cc_library(
    name = "sizing",
    srcs = ["sizing.cc"],
    hdrs = ["sizing.h"],
    deps = [
        ":tuning",
        "//common/runtime:units",
        "//coordinator/scheduling:policy",
    ],
)

cc_library(
    name = "slot_budget",
    srcs = ["slot_budget.cc"],
    hdrs = ["slot_budget.h"],
    deps = [
        "//common/runtime:units",
        "//coordinator/scheduling:policy",
    ],
)

cc_library(
    name = "want_queue",
    srcs = ["want_queue.cc"],
    hdrs = ["want_queue.h"],
    deps = [":sizing"],
)

cc_library(
    name = "disk_cycle",
    srcs = [
        "adaptive_cycle.cc",
        "slot_ring.cc",
        "stretch_cycle.cc",
        "sweep_cycle.cc",
    ],
    hdrs = [
        "disk_cycle.h",
        "slot_ring.h",
    ],
    deps = [":want_queue"],
)

cc_library(
    name = "wrapped_table",
    srcs = ["wrapped_table.cc"],
    hdrs = ["wrapped_table.h"],
    deps = ["//common/model:ids"],
)

cc_library(
    name = "policies",
    srcs = [
        "reddy_policy.cc",
        "single_disk_policy.cc",
        "two_db_policy.cc",
    ],
    hdrs = ["policies.h"],
    deps = [
        ":disk_cycle",
        ":slot_budget",
        ":wrapped_table",
    ],
)
