package(default_visibility = [
    "//coordinator:__subpackages__",
    "//tests:__subpackages__",
    "//tools:__subpackages__",
])

cc_library(
    name = "placement",
    srcs = ["placement.cc"],
    hdrs = ["placement.h"],
    deps = [
        "//common:layout",
        "//common:status",
    ],
)

cc_library(
    name = "stories",
    srcs = ["stories.cc"],
    hdrs = ["stories.h"],
    copts = ["-O0"],  # Rarely runs; optimising it would only slow the build.
    deps = [
        ":catalog",
        "//common/rpc",
        "//common/story",
    ],
)

cc_library(
    name = "catalog",
    srcs = ["catalog.cc"],
    hdrs = ["catalog.h"],
    deps = [
        "//common:clip_record",
        "//common:record_store",
    ],
)

cc_library(
    name = "disk_info",
    hdrs = ["disk_info.h"],
    deps = [
        "//common:ids",
        "//third_party:absl",
    ],
)

cc_library(
    name = "membership",
    srcs = ["membership.cc"],
    hdrs = ["membership.h"],
    deps = [
        ":disk_info",
        "//common:clip_record",
        "//common:log",
        "//common:random",
        "//common:record_store",
        "//proto:coordinator",
        "//proto:records",
    ],
)

cc_library(
    name = "disk_health",
    srcs = ["disk_health.cc"],
    hdrs = ["disk_health.h"],
    deps = [
        "//third_party:absl",
    ],
)

cc_library(
    name = "scheduler",
    srcs = ["scheduler.cc"],
    hdrs = ["scheduler.h"],
    deps = [
        ":catalog",
        ":disk_health",
        ":disk_info",
        "//common:wire",
        "//coordinator/policies:policy",
        "//proto:schedule",
    ],
)

cc_library(
    name = "schedule_service",
    srcs = ["schedule_service.cc"],
    hdrs = ["schedule_service.h"],
    deps = [
        ":membership",
        ":scheduler",
        "//common/rpc",
    ],
)

cc_library(
    name = "repair_plan",
    srcs = ["repair_plan.cc"],
    hdrs = ["repair_plan.h"],
    deps = [
        ":catalog",
        ":disk_info",
    ],
)

cc_library(
    name = "cluster_state",
    hdrs = ["cluster_state.h"],
    deps = [
        ":catalog",
        ":membership",
        "//common/rpc",
    ],
)

cc_library(
    name = "repairer",
    srcs = ["repairer.cc"],
    hdrs = ["repairer.h"],
    deps = [
        ":cluster_state",
        ":repair_plan",
        "//proto:storage",
    ],
)

cc_library(
    name = "janitor",
    srcs = ["janitor.cc"],
    hdrs = ["janitor.h"],
    deps = [
        ":cluster_state",
        ":repair_plan",
        "//proto:storage",
    ],
)

cc_library(
    name = "scrubber",
    srcs = ["scrubber.cc"],
    hdrs = ["scrubber.h"],
    deps = [
        ":cluster_state",
        "//proto:storage",
    ],
)

cc_library(
    name = "hot_clips",
    srcs = ["hot_clips.cc"],
    hdrs = ["hot_clips.h"],
    deps = [
        ":repair_plan",
    ],
)

cc_library(
    name = "uploads",
    srcs = ["uploads.cc"],
    hdrs = ["uploads.h"],
    deps = [
        ":janitor",
        ":placement",
    ],
)

cc_library(
    name = "reconcile",
    srcs = ["reconcile.cc"],
    hdrs = ["reconcile.h"],
    deps = [
        ":catalog",
        ":disk_info",
    ],
)

cc_library(
    name = "recovery",
    srcs = ["recovery.cc"],
    hdrs = ["recovery.h"],
    deps = [
        ":cluster_state",
        ":reconcile",
        "//proto:admin",
        "//proto:storage",
    ],
)

cc_library(
    name = "upkeep",
    hdrs = ["upkeep.h"],
    deps = [
        ":janitor",
        ":repairer",
        ":scrubber",
    ],
)

cc_library(
    name = "admin_service",
    srcs = ["admin_service.cc"],
    hdrs = ["admin_service.h"],
    deps = [
        ":placement",
        ":recovery",
        ":upkeep",
    ],
)

cc_library(
    name = "catalog_service",
    srcs = ["catalog_service.cc"],
    hdrs = ["catalog_service.h"],
    deps = [
        ":janitor",
    ],
)

cc_library(
    name = "status_service",
    srcs = ["status_service.cc"],
    hdrs = ["status_service.h"],
    deps = [
        ":scheduler",
        ":upkeep",
    ],
)

cc_library(
    name = "coordinator",
    srcs = ["coordinator.cc"],
    hdrs = ["coordinator.h"],
    deps = [
        ":admin_service",
        ":catalog_service",
        ":hot_clips",
        ":schedule_service",
        ":status_service",
        ":stories",
        ":uploads",
        "//coordinator/policies:registry",
    ],
)
