cc_test(
    name = "piece_test",
    size = "medium",
    srcs = ["piece_test.cc"],
    deps = [
        "//network_node/hls:piece",
        "//network_node/hls:playlist",
        "//tests/media:packaged_clip",
        "//tests/media:sample_media",
        "//third_party:absl",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "playlist_test",
    size = "small",
    srcs = ["playlist_test.cc"],
    deps = [
        "//network_node/hls:playlist",
        "//third_party:absl",
        "//third_party:gtest",
    ],
)
