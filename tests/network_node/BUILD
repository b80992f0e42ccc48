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
