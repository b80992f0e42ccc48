load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "replica_planner",
    srcs = ["replica_planner.cc"],
    hdrs = ["replica_planner.h"],
    deps = [
        "//coordinator/catalog",
        "//coordinator/membership:disk_info",
        "//coordinator/placement",
        "//coordinator/placement:weighted_placement",
    ],
)

cc_library(
    name = "replica_count",
    srcs = ["replica_count.cc"],
    hdrs = ["replica_count.h"],
    deps = [
        "//coordinator/catalog",
        "//coordinator/membership:disk_info",
        "//coordinator/placement",
    ],
)

cc_library(
    name = "repair_queue",
    srcs = ["repair_queue.cc"],
    hdrs = ["repair_queue.h"],
    deps = [
        ":replica_planner",
    ],
)

cc_library(
    name = "maintenance_env",
    hdrs = ["maintenance_env.h"],
    deps = [
        "//common/runtime:log",
        "//coordinator/membership:disk_info",
        "//proto:storage",
    ],
)

cc_library(
    name = "cluster_state",
    hdrs = ["cluster_state.h"],
    deps = [
        "//common/rpc",
        "//coordinator/catalog",
        "//coordinator/membership",
    ],
)

cc_library(
    name = "repairer",
    srcs = ["repairer.cc"],
    hdrs = ["repairer.h"],
    deps = [
        ":maintenance_env",
        ":repair_queue",
    ],
)

cc_library(
    name = "garbage_collector",
    srcs = ["garbage_collector.cc"],
    hdrs = ["garbage_collector.h"],
    deps = [
        ":maintenance_env",
        ":repair_queue",
    ],
)

cc_library(
    name = "scrubber",
    srcs = ["scrubber.cc"],
    hdrs = ["scrubber.h"],
    deps = [
        ":maintenance_env",
        ":repair_queue",
    ],
)

cc_library(
    name = "hot_clips",
    srcs = ["hot_clips.cc"],
    hdrs = ["hot_clips.h"],
    deps = [
        ":replica_count",
        "//common/model:read_cost",
    ],
)

cc_library(
    name = "maintenance",
    srcs = ["maintenance.cc"],
    hdrs = ["maintenance.h"],
    deps = [
        ":garbage_collector",
        ":hot_clips",
        ":repairer",
        ":scrubber",
    ],
)

cc_library(
    name = "rpc_maintenance_env",
    hdrs = ["rpc_maintenance_env.h"],
    deps = [
        ":cluster_state",
        ":maintenance_env",
    ],
)

cc_library(
    name = "reconcile",
    srcs = ["reconcile.cc"],
    hdrs = ["reconcile.h"],
    deps = [
        "//coordinator/catalog",
        "//coordinator/membership:disk_info",
    ],
)

cc_library(
    name = "backup",
    srcs = ["backup.cc"],
    hdrs = ["backup.h"],
    deps = [
        ":cluster_state",
        ":reconcile",
        "//proto:admin",
    ],
)

cc_library(
    name = "recovery",
    srcs = ["recovery.cc"],
    hdrs = ["recovery.h"],
    deps = [
        ":backup",
        ":cluster_state",
        ":maintenance_env",
        ":reconcile",
        "//common/model:clip_record",
        "//proto:admin",
    ],
)
