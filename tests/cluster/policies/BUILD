cc_test(
    name = "live_policies_test",
    size = "medium",
    srcs = ["live_policies_test.cc"],
    shard_count = 3,
    deps = ["//tests/cluster:cluster_fixture"],
)
