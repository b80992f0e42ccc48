cc_test(
    name = "any_traffic_test",
    size = "small",
    srcs = ["any_traffic_test.cc"],
    deps = [
        "//coordinator/scheduling:policy_registry",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "worked_examples_test",
    size = "small",
    srcs = ["worked_examples_test.cc"],
    deps = [
        "//coordinator/scheduling:policy_registry",
        "//coordinator/scheduling/papers:disk_cycle",
        "//coordinator/scheduling/papers:wrapped_table",
        "//third_party:gtest",
    ],
)
