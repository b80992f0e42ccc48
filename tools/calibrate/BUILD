load("//tools:cold.bzl", "COLD")

cc_library(
    name = "calibrate_command",
    srcs = ["calibrate_command.cc"],
    hdrs = ["calibrate_command.h"],
    copts = COLD,
    visibility = ["//tools:__subpackages__"],
    deps = [
        "//common:disk_model",
        "//common:text_file",
        "//coordinator/policies:registry",
        "//storage_node:calibration",
        "//third_party:json",
        "//tools/cli:command",
        "//tools/cli:flag_values",
    ],
)
