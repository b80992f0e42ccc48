load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "stitched_segment",
    srcs = ["stitched_segment.cc"],
    hdrs = ["stitched_segment.h"],
    deps = [
        "//common/model:clip_index",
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
        ":stitched_segment",
        "//common/model:clip_index",
        "//common/mp4:audio_encoding",
        "//common/mp4:timescale",
        "//common/mp4:video_range",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)
