cc_test(
    name = "mixed_disks_test",
    srcs = ["mixed_disks_test.cc"],
    deps = [
        "//coordinator/placement:weighted_placement",
        "//coordinator/scheduling:segue_policy",
        "//third_party:gtest",
    ],
)
