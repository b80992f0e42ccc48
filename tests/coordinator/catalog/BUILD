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

cc_test(
    name = "story_count_store_test",
    srcs = ["story_count_store_test.cc"],
    deps = [
        "//common/kv:memory_store",
        "//common/model:story_counts",
        "//coordinator/catalog:story_count_store",
        "//third_party:gtest",
    ],
)
