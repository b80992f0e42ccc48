cc_test(
    name = "delivery_test",
    size = "medium",
    srcs = ["delivery_test.cc"],
    deps = [
        "//tests/cluster:cluster_fixture",
        "//tests/media:sample_media",
        "//third_party:absl",
        "//third_party:gtest",
    ],
)
