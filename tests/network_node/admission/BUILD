cc_test(
    name = "jump_limiter_test",
    srcs = ["jump_limiter_test.cc"],
    deps = [
        "//network_node/admission",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "node_budget_test",
    srcs = [
        "node_budget_test.cc",
        "pacing_test.cc",
    ],
    deps = [
        "//common/metrics:capacity_meter",
        "//network_node/admission:node_budget",
        "//third_party:gtest",
    ],
)
