package(default_visibility = [
    "//coordinator:__subpackages__",
    "//tests:__subpackages__",
    "//tools:__subpackages__",
])

cc_library(
    name = "placement",
    srcs = ["placement.cc"],
    hdrs = [
        "placement.h",
        "spread.h",
    ],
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
        "//common:leadership",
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
    hdrs = [
        "schedule_counts.h",
        "scheduler.h",
    ],
    deps = [
        ":catalog",
        ":disk_health",
        ":disk_info",
        ":disk_mix",
        "//common:histogram",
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
    name = "clip_survey",
    srcs = ["clip_survey.cc"],
    hdrs = ["clip_survey.h"],
    deps = [
        ":catalog",
        ":disk_info",
        ":disk_mix",
        ":placement",
    ],
)

cc_library(
    name = "repair_plan",
    srcs = ["repair_plan.cc"],
    hdrs = ["repair_plan.h"],
    deps = [
        ":clip_survey",
    ],
)

cc_library(
    name = "site",
    hdrs = ["site.h"],
    deps = [
        ":catalog",
        ":disk_info",
        "//common:log",
        "//proto:storage",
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
        ":repair_plan",
        ":site",
    ],
)

cc_library(
    name = "janitor",
    srcs = ["janitor.cc"],
    hdrs = ["janitor.h"],
    deps = [
        ":repair_plan",
        ":site",
    ],
)

cc_library(
    name = "scrubber",
    srcs = ["scrubber.cc"],
    hdrs = ["scrubber.h"],
    deps = [
        ":repair_plan",
        ":site",
    ],
)

cc_library(
    name = "hot_clips",
    srcs = ["hot_clips.cc"],
    hdrs = ["hot_clips.h"],
    deps = [
        ":clip_survey",
    ],
)

cc_library(
    name = "chores",
    srcs = ["chores.cc"],
    hdrs = ["chores.h"],
    deps = [
        ":hot_clips",
        ":janitor",
        ":repairer",
        ":scrubber",
    ],
)

cc_library(
    name = "live_site",
    srcs = ["live_site.cc"],
    hdrs = ["live_site.h"],
    deps = [
        ":cluster_state",
        ":site",
    ],
)

cc_library(
    name = "uploads",
    srcs = ["uploads.cc"],
    hdrs = ["uploads.h"],
    deps = [
        ":cluster_state",
        ":disk_mix",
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
    name = "stocktaking",
    srcs = ["stocktaking.cc"],
    hdrs = ["stocktaking.h"],
    deps = [
        ":reconcile",
        ":site",
    ],
)

cc_library(
    name = "recovery",
    srcs = ["recovery.cc"],
    hdrs = ["recovery.h"],
    deps = [
        ":cluster_state",
        ":stocktaking",
        "//proto:admin",
    ],
)

cc_library(
    name = "upkeep",
    hdrs = ["upkeep.h"],
    deps = [
        ":chores",
        ":live_site",
        "//common:random",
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
        ":cluster_state",
        ":janitor",
    ],
)

cc_library(
    name = "status_service",
    srcs = ["status_service.cc"],
    hdrs = ["status_service.h"],
    deps = [
        ":cluster_events",
        ":coordinator_metrics",
        ":scheduler",
        ":upkeep",
    ],
)

cc_library(
    name = "coordinator",
    srcs = [
        "coordinator.cc",
        "leader.cc",
        "leader.h",
        "succession.cc",
        "succession.h",
    ],
    hdrs = ["coordinator.h"],
    deps = [
        ":admin_service",
        ":catalog_service",
        ":hot_clips",
        ":schedule_service",
        ":status_service",
        ":stories",
        ":uploads",
        "//common:advertise",
        "//coordinator/etcd:election",
        "//coordinator/policies:registry",
    ],
)

cc_library(
    name = "disk_mix",
    srcs = ["disk_mix.cc"],
    hdrs = ["disk_mix.h"],
    deps = [
        ":disk_info",
        ":placement",
    ],
)

cc_library(
    name = "cluster_events",
    srcs = ["cluster_events.cc"],
    hdrs = ["cluster_events.h"],
    deps = [
        "//common:log",
        "//proto:coordinator",
    ],
)

cc_library(
    name = "coordinator_metrics",
    srcs = ["coordinator_metrics.cc"],
    hdrs = ["coordinator_metrics.h"],
    deps = [
        ":scheduler",
        "//common:event_loop",
        "//common:metrics",
        "//proto:coordinator",
    ],
)

cc_library(
    name = "catalog_move",
    srcs = ["catalog_move.cc"],
    hdrs = ["catalog_move.h"],
    copts = ["-O0"],  # Runs once; optimising it would only slow the build.
    deps = [
        ":catalog",
        ":membership",
    ],
)
