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
