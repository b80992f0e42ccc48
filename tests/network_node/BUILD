cc_test(
    name = "congestion_test",
    size = "small",
    srcs = ["congestion_test.cc"],
    deps = [
        "//network_node:congestion",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "rate_limit_test",
    size = "small",
    srcs = ["rate_limit_test.cc"],
    deps = [
        "//network_node:rate_limit",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "storage_link_test",
    size = "small",
    srcs = ["storage_link_test.cc"],
    deps = [
        "//common/rpc",
        "//network_node:storage_link",
        "//third_party:gtest",
    ],
)
