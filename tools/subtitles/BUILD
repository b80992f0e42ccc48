load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "ass",
    srcs = ["ass.cc"],
    hdrs = ["ass.h"],
    visibility = ["//visibility:private"],
    deps = [
        ":cue_list",
        ":cue_time",
        ":plain_text",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "cue_list",
    srcs = ["cue_list.cc"],
    hdrs = ["cue_list.h"],
    deps = [
        ":plain_text",
        "//common/model:web_vtt",
        "//third_party:absl",
    ],
)

cc_library(
    name = "cue_time",
    srcs = ["cue_time.cc"],
    hdrs = ["cue_time.h"],
    visibility = ["//visibility:private"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "encoding",
    srcs = ["encoding.cc"],
    hdrs = ["encoding.h"],
    visibility = ["//visibility:private"],
    deps = [
        "//common/runtime:text_file",
        "//third_party:absl",
    ],
)

cc_library(
    name = "entities",
    srcs = ["entities.cc"],
    hdrs = ["entities.h"],
    visibility = ["//visibility:private"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "language",
    srcs = ["language.cc"],
    hdrs = ["language.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "packets",
    srcs = ["packets.cc"],
    hdrs = ["packets.h"],
    deps = [
        ":cue_list",
        ":encoding",
        ":plain_text",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "plain_text",
    srcs = ["plain_text.cc"],
    hdrs = ["plain_text.h"],
    visibility = ["//visibility:private"],
    deps = [
        ":cue_time",
        ":entities",
        "//third_party:absl",
    ],
)

cc_library(
    name = "sidecar",
    srcs = ["sidecar.cc"],
    hdrs = ["sidecar.h"],
    deps = [
        ":ass",
        ":cue_list",
        ":encoding",
        ":language",
        ":srt",
        "//common/model:clip_summary",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "srt",
    srcs = ["srt.cc"],
    hdrs = ["srt.h"],
    visibility = ["//visibility:private"],
    deps = [
        ":cue_list",
        ":cue_time",
        ":plain_text",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)
