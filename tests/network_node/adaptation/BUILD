cc_test(
    name = "link_estimator_test",
    srcs = ["link_estimator_test.cc"],
    deps = [
        "//network_node/adaptation:link_estimator",
        "//third_party:gtest",
        "//tools/sim:seeded_random",
    ],
)

cc_test(
    name = "quality_policy_test",
    srcs = ["quality_policy_test.cc"],
    deps = [
        "//network_node/adaptation:quality_policy",
        "//third_party:gtest",
        "//tools/sim:seeded_random",
    ],
)

cc_test(
    name = "slice_sender_test",
    srcs = ["slice_sender_test.cc"],
    deps = [
        "//network_node/adaptation:slice_sender",
        "//third_party:gtest",
    ],
)
