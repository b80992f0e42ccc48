load("//tools:cold.bzl", "COLD")

cc_test(
    name = "failover_test",
    size = "large",
    srcs = ["failover_test.cc"],
    copts = COLD,
    # They spend their time waiting for leases.
    shard_count = 3,
    deps = [
        "//proto:coordinator",
        "//proto:schedule",
        "//proto:storage",
        "//tests/cluster:cluster_fixture",
        "//tests/coordinator/ha:etcd_fixture",
        "//tests/media:sample_media",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "large_catalog_test",
    srcs = ["large_catalog_test.cc"],
    copts = COLD,
    deps = [
        "//coordinator/catalog",
        "//coordinator/placement",
        "//tests/cluster:cluster_fixture",
        "//tests/coordinator/ha:etcd_fixture",
        "//third_party:gtest",
        "//tools/system:http_client",
    ],
)
