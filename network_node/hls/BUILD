load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "master_playlist",
    srcs = ["master_playlist.cc"],
    hdrs = ["master_playlist.h"],
    deps = [
        ":segments",
        ":track_list",
        "//common/mp4:video_range",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "playlist",
    srcs = ["playlist.cc"],
    hdrs = ["playlist.h"],
    deps = [
        ":segments",
        ":stitched_segment",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "segments",
    srcs = ["segments.cc"],
    hdrs = ["segments.h"],
    deps = [
        "//common/model:clip_index",
        "//common/mp4:audio_encoding",
        "//common/mp4:timescale",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "sound",
    srcs = ["sound.cc"],
    hdrs = ["sound.h"],
    deps = [
        ":segments",
        ":token",
        "//common/mp4:audio_encoding",
        "//common/mp4:fragment_header",
        "//common/mp4:init_segment",
        "//common/mp4:timescale",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "stitched_segment",
    srcs = ["stitched_segment.cc"],
    hdrs = ["stitched_segment.h"],
    deps = [
        ":token",
        "//common/model:clip_index",
        "//common/mp4:audio_encoding",
        "//common/mp4:splicer",
        "//common/mp4:timescale",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "subtitles",
    srcs = ["subtitles.cc"],
    hdrs = ["subtitles.h"],
    deps = [
        ":segments",
        ":token",
        "//common/model:web_vtt",
        "//common/mp4:timescale",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "token",
    srcs = ["token.cc"],
    hdrs = ["token.h"],
    deps = [
        "//third_party:absl",
    ],
)

cc_library(
    name = "track_list",
    srcs = ["track_list.cc"],
    hdrs = ["track_list.h"],
    deps = [
        "//common/model:clip_summary",
        "//proto:clip",
        "//third_party:absl",
    ],
)
