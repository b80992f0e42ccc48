cc_test(
    name = "play_clock_test",
    srcs = ["play_clock_test.cc"],
    deps = [
        "//network_node/playback:play_clock",
        "//third_party:gtest",
    ],
)
