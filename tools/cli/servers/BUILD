load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "calibrate_command",
    srcs = ["calibrate_command.cc"],
    hdrs = ["calibrate_command.h"],
    copts = COLD,
    deps = [
        "//common/model:disk_model",
        "//common/runtime:text_file",
        "//coordinator/scheduling:policy_registry",
        "//storage_node/calibration",
        "//third_party:json",
        "//tools/cli/framework:command",
        "//tools/cli/framework:flag_values",
    ],
)

cc_library(
    name = "server_commands",
    srcs = ["server_commands.cc"],
    hdrs = ["server_commands.h"],
    copts = COLD,
    deps = [
        "//common/http:metrics_server",
        "//common/runtime:advertise",
        "//tools/cli/framework:config_file",
        "//tools/cluster:process_credentials",
        "//tools/cluster:settings",
    ],
)

cc_library(
    name = "up_command",
    srcs = ["up_command.cc"],
    hdrs = ["up_command.h"],
    copts = COLD,
    deps = [
        "//tools/cluster:launcher",
        "//tools/cluster:standbys",
    ],
)
