cc_library(
    name = "sample_cluster",
    testonly = True,
    hdrs = [
        "fake_maintenance_env.h",
        "sample_cluster.h",
    ],
    visibility = ["//tests/coordinator:__subpackages__"],
    deps = [
        "//common/kv:memory_store",
        "//coordinator/catalog",
        "//coordinator/placement",
        "//coordinator/replication:maintenance_env",
    ],
)

cc_test(
    name = "planning_test",
    srcs = [
        "planning_test.cc",
    ],
    deps = [
        ":sample_cluster",
        "//coordinator/membership:disk_health",
        "//coordinator/placement",
        "//coordinator/replication:hot_clips",
        "//coordinator/replication:repair_queue",
        "//coordinator/scheduling:disk_time_budget",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "maintenance_test",
    srcs = [
        "maintenance_test.cc",
    ],
    deps = [
        ":sample_cluster",
        "//coordinator/replication:maintenance",
        "//coordinator/replication:reconcile",
        "//coordinator/replication:recovery",
        "//third_party:gtest",
    ],
)
