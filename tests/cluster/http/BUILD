cc_test(
    name = "http_test",
    size = "medium",
    srcs = [
        "careless_test.cc",
        "exact_test.cc",
        "http_cluster.h",
        "long_reads_test.cc",
        "routes_test.cc",
        "sharing_test.cc",
    ],
    deps = [
        "//tests/cluster:cluster_fixture",
        "//tests/media:sample_media",
        "//tools/system:http_client",
    ],
)
