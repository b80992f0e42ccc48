load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "commands",
    srcs = [
        "commands.cc",
        "revoke_command.cc",
    ],
    hdrs = ["commands.h"],
    copts = COLD,
    deps = [
        "//common/http:message",
        "//common/model:clip_record",
        "//common/runtime:units",
        "//proto:admin",
        "//tools/cli/framework:flag_values",
        "//tools/cluster:connection",
        "//tools/cluster:process_credentials",
    ],
)
