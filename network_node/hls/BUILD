cc_library(
    name = "playlist",
    srcs = ["playlist.cc"],
    hdrs = ["playlist.h"],
    visibility = [
        "//network_node:__subpackages__",
        "//tests:__subpackages__",
    ],
    deps = [
        "//common:clip_index",
        "//common:status",
        "//third_party:absl",
    ],
)
