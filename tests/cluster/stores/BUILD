load("//tools:cold.bzl", "COLD")

cc_test(
    name = "stores_test",
    size = "large",
    srcs = [
        "backup_test.cc",
        "steps.h",
        "store_trouble_test.cc",
        "tombstones_test.cc",
    ],
    copts = COLD,
    deps = [
        "//common/kv:memory_store",
        "//coordinator/catalog",
        "//proto:admin",
        "//storage_node",
        "//tests/cluster:cluster_fixture",
        "//tests/cluster:failure_steps",
        "//tests/coordinator/ha:etcd_fixture",
        "//third_party:gtest",
    ],
)
