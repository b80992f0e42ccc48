cc_test(
    name = "schedule_table_test",
    srcs = ["schedule_table_test.cc"],
    deps = [
        "//coordinator/policies:schedule_table",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "planning_test",
    srcs = [
        "planning_test.cc",
        "sample_cluster.h",
    ],
    deps = [
        "//coordinator:disk_health",
        "//coordinator:hot_clips",
        "//coordinator:placement",
        "//coordinator:repair_plan",
        "//coordinator/policies:disk_time_budget",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "segue_policy_test",
    srcs = ["segue_policy_test.cc"],
    deps = [
        "//coordinator/policies:segue_policy",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "mixed_disks_test",
    srcs = ["mixed_disks_test.cc"],
    deps = [
        "//coordinator:disk_mix",
        "//coordinator/policies:segue_policy",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "chores_test",
    srcs = [
        "chores_test.cc",
        "sample_cluster.h",
    ],
    deps = [
        "//coordinator:chores",
        "//coordinator:reconcile",
        "//third_party:gtest",
    ],
)
