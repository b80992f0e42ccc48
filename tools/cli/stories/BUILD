load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "story_file",
    srcs = [
        "story_file.cc",
        "story_file_writer.cc",
        "story_phrases.cc",
    ],
    hdrs = [
        "story_file.h",
        "story_phrases.h",
    ],
    copts = COLD,
    deps = [
        "//common/model:story",
        "//common/model:story_dead_ends",
        "//common/runtime:units",
        "//third_party:yaml",
        "//tools/cli/framework:yaml_errors",
    ],
)

cc_library(
    name = "story_clips",
    srcs = ["story_clips.cc"],
    hdrs = ["story_clips.h"],
    copts = COLD,
    deps = [
        ":story_file",
        "//tools/cluster:connection",
    ],
)

cc_library(
    name = "story_graph",
    srcs = ["story_graph.cc"],
    hdrs = ["story_graph.h"],
    copts = COLD,
    deps = [
        "//proto:story_stats",
        "//third_party:absl",
    ],
)

cc_library(
    name = "story_command",
    srcs = ["story_command.cc"],
    hdrs = ["story_command.h"],
    copts = COLD,
    deps = [
        ":story_clips",
        ":story_file",
        ":story_graph",
        "//common/model:story_stats_json",
        "//common/runtime:text_file",
        "//third_party:json",
        "//tools/cluster:connection",
    ],
)
