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

cc_test(
    name = "renditions_test",
    size = "medium",
    srcs = ["renditions_test.cc"],
    deps = [
        "//tests/cluster:cluster_fixture",
        "//tests/cluster:failure_steps",
        "//tests/media:sample_media",
        "//third_party:absl",
        "//third_party:gtest",
        "//tools/cluster:uploader",
    ],
)

cc_test(
    name = "hls_tracks_test",
    size = "medium",
    srcs = ["hls_tracks_test.cc"],
    deps = [
        "//tests/cluster:cluster_fixture",
        "//tests/media:sample_media",
        "//third_party:absl",
        "//third_party:gtest",
        "//tools/system:http_client",
    ],
)

cc_test(
    name = "stored_title_test",
    size = "medium",
    srcs = ["stored_title_test.cc"],
    deps = [
        "//common/model:clip_summary",
        "//tests/cluster:cluster_fixture",
        "//tests/cluster:failure_steps",
        "//tests/media:packaged_clip",
        "//third_party:absl",
        "//third_party:gtest",
        "//tools/cluster:downloader",
        "//tools/cluster:store_title",
        "//tools/cluster:uploader",
    ],
)
