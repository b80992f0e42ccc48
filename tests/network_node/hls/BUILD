cc_test(
    name = "stitched_segment_test",
    size = "medium",
    srcs = ["stitched_segment_test.cc"],
    deps = [
        "//network_node/hls:playlist",
        "//network_node/hls:sound",
        "//network_node/hls:stitched_segment",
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
        "//network_node/hls:master_playlist",
        "//network_node/hls:playlist",
        "//network_node/hls:sound",
        "//network_node/hls:subtitles",
        "//third_party:absl",
        "//third_party:gtest",
    ],
)
