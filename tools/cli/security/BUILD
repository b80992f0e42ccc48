load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "commands",
    srcs = ["commands.cc"],
    hdrs = ["commands.h"],
    copts = COLD,
    deps = [
        "//common/http:message",
        "//common/model:clip_record",
        "//common/runtime:units",
        "//tools/cli/framework:flag_values",
        "//tools/cluster:process_credentials",
    ],
)
