cc_test(
    name = "block_reader_test",
    size = "small",
    srcs = ["block_reader_test.cc"],
    deps = [
        "//common/rpc",
        "//network_node/fetch:block_reader",
        "//third_party:gtest",
        "//tools/sim:simulated_disk",
        "//tools/sim/faults:world",
    ],
)

cc_test(
    name = "congestion_test",
    size = "small",
    srcs = ["congestion_test.cc"],
    deps = [
        "//network_node/fetch:congestion",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "storage_link_test",
    size = "small",
    srcs = ["storage_link_test.cc"],
    deps = [
        "//common/rpc",
        "//network_node/fetch:storage_link",
        "//third_party:gtest",
    ],
)
