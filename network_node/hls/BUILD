package(default_visibility = [
    "//network_node:__subpackages__",
    "//tests:__subpackages__",
])

cc_library(
    name = "piece",
    srcs = ["piece.cc"],
    hdrs = ["piece.h"],
    deps = [
        "//common:clip_index",
        "//common/mp4:audio_encoding",
        "//common/mp4:splicer",
        "//common/mp4:timescale",
        "//third_party:absl",
    ],
)

cc_library(
    name = "playlist",
    srcs = ["playlist.cc"],
    hdrs = ["playlist.h"],
    deps = [
        ":piece",
        "//common:clip_index",
        "//common:status",
        "//common/mp4:audio_encoding",
        "//common/mp4:timescale",
        "//third_party:absl",
    ],
)
