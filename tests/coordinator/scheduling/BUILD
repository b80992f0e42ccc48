cc_test(
    name = "schedule_table_test",
    srcs = ["schedule_table_test.cc"],
    deps = [
        "//coordinator/scheduling:schedule_table",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "segue_policy_test",
    srcs = ["segue_policy_test.cc"],
    deps = [
        "//coordinator/scheduling:segue_policy",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "storage_budget_test",
    srcs = ["storage_budget_test.cc"],
    deps = [
        "//coordinator/scheduling:storage_budget",
        "//third_party:gtest",
    ],
)
