cc_library(
    name = "tunnel_client",
    testonly = True,
    hdrs = ["tunnel_client.h"],
    visibility = ["//tests:__subpackages__"],
    deps = [
        "//common/http:tunnel_frames",
        "//common/mp4:bytes",
        "//third_party:gtest",
        "//third_party:json",
        "//tools/system:http_client",
    ],
)

cc_test(
    name = "front_door_test",
    size = "large",
    srcs = [
        "front_door_test.cc",
        "http_cluster.h",
    ],
    deps = [
        ":tunnel_client",
        "//tests/cluster:cluster_fixture",
        "//tests/media:sample_media",
    ],
)

cc_test(
    name = "http_test",
    size = "large",
    srcs = [
        "audio_test.cc",
        "careless_test.cc",
        "exact_test.cc",
        "http_cluster.h",
        "long_reads_test.cc",
        "routes_test.cc",
        "sharing_test.cc",
    ],
    shard_count = 3,
    deps = [
        "//tests/cluster:cluster_fixture",
        "//tests/media:sample_media",
        "//tools/system:http_client",
    ],
)
