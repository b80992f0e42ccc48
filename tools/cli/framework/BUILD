load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "command",
    srcs = ["command.cc"],
    hdrs = ["command.h"],
    copts = COLD,
    deps = [
        "//third_party:absl",
        "//third_party:cli11",
    ],
)

cc_library(
    name = "progress",
    srcs = ["progress.cc"],
    hdrs = ["progress.h"],
    deps = [
        "//common/runtime:event_loop",
    ],
)

cc_library(
    name = "output_file",
    srcs = ["output_file.cc"],
    hdrs = ["output_file.h"],
    deps = [
        ":command",
        "//common/runtime:file",
    ],
)

cc_library(
    name = "flag_values",
    hdrs = ["flag_values.h"],
    deps = [
        ":command",
    ],
)

cc_library(
    name = "flag_names",
    hdrs = ["flag_names.h"],
    deps = [":command"],
)

cc_library(
    name = "yaml_errors",
    hdrs = ["yaml_errors.h"],
    deps = [
        "//third_party:absl",
        "//third_party:yaml",
    ],
)

cc_library(
    name = "config_file",
    srcs = [
        "config_file.cc",
        "nearest_name.cc",
        "nearest_name.h",
    ],
    hdrs = ["config_file.h"],
    copts = COLD,
    deps = [
        ":flag_names",
        ":yaml_errors",
        "//common/runtime:text_file",
        "//common/runtime:units",
        "//third_party:yaml",
    ],
)

cc_library(
    name = "reference_commands",
    srcs = ["reference_commands.cc"],
    hdrs = ["reference_commands.h"],
    copts = COLD,
    deps = [":flag_names"],
)
