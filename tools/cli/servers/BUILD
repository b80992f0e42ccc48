load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "commands",
    srcs = [
        "calibrate_command.cc",
        "server_commands.cc",
        "up_command.cc",
    ],
    hdrs = ["commands.h"],
    copts = COLD,
    deps = [
        "//common/http:metrics_server",
        "//common/model:disk_model",
        "//common/runtime:advertise",
        "//common/runtime:text_file",
        "//coordinator/scheduling:policy_registry",
        "//storage_node/calibration",
        "//third_party:json",
        "//tools/cli/framework:command",
        "//tools/cli/framework:config_file",
        "//tools/cli/framework:flag_values",
        "//tools/cluster:launcher",
        "//tools/cluster:process_credentials",
        "//tools/cluster:settings",
        "//tools/cluster:standbys",
        "//tools/ingest:ingest_server",
    ],
)
