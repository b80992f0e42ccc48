cc_test(
    name = "monitoring_test",
    size = "large",
    srcs = [
        "background.h",
        "capacity_test.cc",
        "metrics_test.cc",
    ],
    data = [
        "//:docs",
        "//monitoring:alerts_test.yml",
        "//monitoring:files",
    ],
    deps = [
        "//tests/cluster:cluster_fixture",
        "//tests/coordinator/ha:etcd_fixture",
        "//tests/media:sample_media",
        "//tools/system:http_client",
    ],
)
