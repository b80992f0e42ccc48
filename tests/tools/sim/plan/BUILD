cc_test(
    name = "planner_test",
    size = "small",
    srcs = ["planner_test.cc"],
    deps = [
        "//third_party:gtest",
        "//tools/sim/papers:comparison",
    ],
)
