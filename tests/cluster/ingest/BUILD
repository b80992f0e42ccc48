cc_test(
    name = "ingest_test",
    size = "large",
    srcs = [
        "failures_test.cc",
        "upload_cluster.h",
        "uploads_test.cc",
    ],
    deps = [
        "//common/runtime:file",
        "//tests/cluster:cluster_fixture",
        "//tests/media:sample_media",
        "//third_party:gtest",
        "//tools/system:http_client",
    ],
)
