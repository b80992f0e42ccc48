cc_test(
    name = "any_traffic_test",
    size = "small",
    srcs = ["any_traffic_test.cc"],
    deps = [
        "//coordinator/policies:registry",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "worked_examples_test",
    size = "small",
    srcs = ["worked_examples_test.cc"],
    deps = [
        "//coordinator/policies:registry",
        "//coordinator/policies/papers:disk_cycle",
        "//coordinator/policies/papers:wrapped_table",
        "//third_party:gtest",
    ],
)
