cc_test(
    name = "planning_test",
    srcs = [
        "planning_test.cc",
        "sample_cluster.h",
    ],
    deps = [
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
        "sample_cluster.h",
    ],
    deps = [
        "//coordinator/replication:maintenance",
        "//coordinator/replication:reconcile",
        "//third_party:gtest",
    ],
)
