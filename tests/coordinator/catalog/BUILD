cc_test(
    name = "catalog_test",
    srcs = ["catalog_test.cc"],
    deps = [
        "//coordinator/catalog",
        "//coordinator/replication:replica_count",
        "//tests/coordinator/replication:sample_cluster",
        "//third_party:gtest",
    ],
)
