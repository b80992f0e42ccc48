load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "audio_encoding",
    srcs = ["audio_encoding.cc"],
    hdrs = ["audio_encoding.h"],
    deps = [
        ":bytes",
        "//proto:media",
    ],
)

cc_library(
    name = "boxes",
    srcs = ["boxes.cc"],
    hdrs = ["boxes.h"],
    deps = [
        ":bytes",
        "//third_party:absl",
    ],
)

cc_library(
    name = "bytes",
    hdrs = ["bytes.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "fragment_header",
    srcs = ["fragment_header.cc"],
    hdrs = ["fragment_header.h"],
    deps = [
        ":bytes",
        ":timescale",
    ],
)

cc_library(
    name = "init_segment",
    srcs = ["init_segment.cc"],
    hdrs = ["init_segment.h"],
    deps = [
        ":bytes",
        ":timescale",
        "//proto:media",
        "//third_party:absl",
    ],
)

cc_library(
    name = "splicer",
    srcs = [
        "splice_obstacle.cc",
        "splicer.cc",
    ],
    hdrs = ["splicer.h"],
    deps = [
        ":audio_encoding",
        ":excerpt",
        ":fragment_header",
        ":init_segment",
        ":timescale",
        "//common/model:clip_index",
    ],
)

cc_library(
    name = "excerpt",
    srcs = ["excerpt.cc"],
    hdrs = ["excerpt.h"],
    deps = [
        ":fragment_header",
        ":timescale",
        "//common/model:clip_index",
    ],
)

cc_library(
    name = "timescale",
    hdrs = ["timescale.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "video_range",
    srcs = ["video_range.cc"],
    hdrs = ["video_range.h"],
    deps = [":boxes"],
)
