load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "clip_json",
    srcs = ["clip_json.cc"],
    hdrs = ["clip_json.h"],
    copts = COLD,
    deps = [
        "//common/model:clip_record",
        "//common/model:clip_summary",
        "//proto:clip",
        "//third_party:absl",
        "//third_party:json",
    ],
)

cc_library(
    name = "commands",
    srcs = [
        "library_commands.cc",
        "play_command.cc",
        "put_command.cc",
        "renditions_command.cc",
        "stored_title.cc",
        "stored_title.h",
        "subtitle_flags.cc",
        "subtitle_flags.h",
        "subtitles_command.cc",
        "title_report.cc",
        "title_report.h",
    ],
    hdrs = ["commands.h"],
    copts = COLD,
    deps = [
        ":clip_json",
        "//client:viewer",
        "//common/model:clip_summary",
        "//common/mp4:splicer",
        "//common/runtime:text_file",
        "//common/runtime:units",
        "//proto:admin",
        "//tools/cli/framework:output_file",
        "//tools/cli/framework:progress",
        "//tools/cluster:downloader",
        "//tools/cluster:store_title",
        "//tools/packager",
        "//tools/packager:ladder",
        "//tools/packager:subtitle_tracks",
        "//tools/subtitles:sidecar",
        "//tools/system:scratch_dir",
    ],
)
