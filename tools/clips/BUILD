load("//tools:cold.bzl", "COLD")

package(default_visibility = [
    "//tests:__subpackages__",
    "//tools:__subpackages__",
])

cc_library(
    name = "uploader",
    srcs = ["uploader.cc"],
    hdrs = ["uploader.h"],
    copts = COLD,
    deps = [
        "//common:clip_index",
        "//common:crc32c",
        "//common:wire",
        "//tools/cluster:connection",
    ],
)

cc_library(
    name = "downloader",
    srcs = ["downloader.cc"],
    hdrs = ["downloader.h"],
    copts = COLD,
    deps = [
        "//common:clip_index",
        "//proto:viewer",
        "//tools/cluster:connection",
    ],
)

cc_library(
    name = "clip_json",
    srcs = ["clip_json.cc"],
    hdrs = ["clip_json.h"],
    copts = COLD,
    deps = [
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
    ],
    hdrs = ["commands.h"],
    copts = COLD,
    deps = [
        ":clip_json",
        ":downloader",
        ":uploader",
        "//client:viewer",
        "//common:units",
        "//common/mp4:splicer",
        "//tools/cli:output_file",
        "//tools/cli:progress",
        "//tools/packager",
        "//tools/packager:scratch_dir",
    ],
)
