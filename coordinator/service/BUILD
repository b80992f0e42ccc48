load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "schedule_service",
    srcs = ["schedule_service.cc"],
    hdrs = ["schedule_service.h"],
    deps = [
        "//common/rpc",
        "//coordinator/membership",
        "//coordinator/scheduling:scheduler",
    ],
)

cc_library(
    name = "upload_service",
    srcs = ["upload_service.cc"],
    hdrs = ["upload_service.h"],
    deps = [
        "//common/model:clip_summary",
        "//coordinator/placement:clip_placer",
        "//coordinator/replication:cluster_state",
        "//coordinator/replication:garbage_collector",
    ],
)

cc_library(
    name = "maintenance_loop",
    hdrs = ["maintenance_loop.h"],
    deps = [
        "//common/runtime:random",
        "//coordinator/replication:maintenance",
        "//coordinator/replication:rpc_maintenance_env",
    ],
)

cc_library(
    name = "admin_service",
    srcs = ["admin_service.cc"],
    hdrs = ["admin_service.h"],
    deps = [
        ":maintenance_loop",
        "//coordinator/replication:recovery",
    ],
)

cc_library(
    name = "restore_service",
    srcs = ["restore_service.cc"],
    hdrs = ["restore_service.h"],
    deps = [
        "//common/runtime:random",
        "//coordinator/replication:recovery",
    ],
)

cc_library(
    name = "catalog_service",
    srcs = ["catalog_service.cc"],
    hdrs = ["catalog_service.h"],
    deps = [
        "//coordinator/replication:cluster_state",
        "//coordinator/replication:garbage_collector",
    ],
)

cc_library(
    name = "story_stats_service",
    srcs = ["story_stats_service.cc"],
    hdrs = ["story_stats_service.h"],
    copts = COLD,
    deps = [
        "//common/rpc",
        "//coordinator/catalog:story_count_store",
    ],
)

cc_library(
    name = "room",
    srcs = ["room.cc"],
    hdrs = ["room.h"],
    deps = [
        "//common/model:capacity_report",
        "//coordinator/scheduling:policy",
        "//coordinator/scheduling:storage_budget",
        "//proto:coordinator",
    ],
)

cc_library(
    name = "status_service",
    srcs = ["status_service.cc"],
    hdrs = ["status_service.h"],
    deps = [
        ":cluster_event_log",
        ":coordinator_metrics",
        ":room",
        "//common/model:node_role",
        "//coordinator/replication:cluster_state",
        "//coordinator/replication:maintenance",
        "//coordinator/scheduling:scheduler",
    ],
)

cc_library(
    name = "cluster_event_log",
    srcs = ["cluster_event_log.cc"],
    hdrs = ["cluster_event_log.h"],
    deps = [
        "//common/runtime:log",
        "//proto:coordinator",
    ],
)

cc_library(
    name = "coordinator_metrics",
    srcs = ["coordinator_metrics.cc"],
    hdrs = ["coordinator_metrics.h"],
    deps = [
        "//common/metrics",
        "//common/model:node_role",
        "//common/runtime:event_loop",
        "//coordinator/scheduling:scheduler",
        "//proto:coordinator",
    ],
)

cc_library(
    name = "heartbeat_authorizer",
    srcs = ["heartbeat_authorizer.cc"],
    hdrs = ["heartbeat_authorizer.h"],
    deps = [
        "//common/model:node_role",
        "//common/security:certificate",
        "//coordinator/membership",
    ],
)

cc_library(
    name = "revocation_service",
    srcs = ["revocation_service.cc"],
    hdrs = ["revocation_service.h"],
    deps = [
        "//common/kv:record_store",
        "//common/rpc",
        "//common/runtime:log",
        "//common/security:authorizer",
        "//proto:admin",
        "//proto:coordinator",
    ],
)

cc_library(
    name = "leader",
    srcs = ["leader.cc"],
    hdrs = ["leader.h"],
    deps = [
        ":admin_service",
        ":catalog_service",
        ":coordinator_options",
        ":heartbeat_authorizer",
        ":restore_service",
        ":revocation_service",
        ":schedule_service",
        ":status_service",
        ":story_stats_service",
        ":upload_service",
        "//coordinator/catalog:story_store",
        "//coordinator/ha:leader_election",
        "//coordinator/scheduling:policy_registry",
    ],
)

cc_library(
    name = "coordinator_options",
    hdrs = ["coordinator_options.h"],
    deps = [
        "//coordinator/ha/etcd:options",
        "//coordinator/scheduling:policy",
    ],
)
