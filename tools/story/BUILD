package(default_visibility = [
    "//tests:__subpackages__",
    "//tools:__subpackages__",
])

cc_library(
    name = "story_file",
    srcs = ["story_file.cc"],
    hdrs = ["story_file.h"],
    copts = ["-O0"],  # Runs once; optimising it would only slow the build.
    deps = [
        "//common:units",
        "//common/story",
        "//third_party:yaml",
        "//tools/cli:yaml_errors",
    ],
)

cc_library(
    name = "story_command",
    srcs = ["story_command.cc"],
    hdrs = ["story_command.h"],
    copts = ["-O0"],
    deps = [
        ":story_file",
        "//common:text_file",
        "//third_party:json",
        "//tools/cluster:connection",
    ],
)
