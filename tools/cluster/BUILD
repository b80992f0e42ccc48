load("//tools:cold.bzl", "COLD")

package(default_visibility = [
    "//tests:__subpackages__",
    "//tools:__subpackages__",
])

cc_library(
    name = "process",
    srcs = ["process.cc"],
    hdrs = ["process.h"],
    copts = COLD,
    deps = [
        "//common:file",
        "//tools/cli:interrupt",
    ],
)

cc_library(
    name = "cluster_file",
    srcs = ["cluster_file.cc"],
    hdrs = ["cluster_file.h"],
    copts = COLD,
    deps = [
        ":process",
        "//third_party:json",
    ],
)

cc_library(
    name = "connection",
    srcs = [
        "connection.cc",
        "leader_search.cc",
    ],
    hdrs = ["connection.h"],
    copts = COLD,
    deps = [
        ":cluster_file",
        "//common:clip_record",
        "//common:leadership",
        "//common/rpc",
        "//proto:coordinator",
        "//tools/cli:flag_values",
        "//tools/security:process_credentials",
    ],
)

cc_library(
    name = "settings",
    srcs = ["settings.cc"],
    hdrs = ["settings.h"],
    copts = COLD,
    deps = [
        ":cluster_file",
        "//common:units",
        "//coordinator",
        "//network_node",
        "//storage_node",
        "//tools/cli:flag_values",
    ],
)

cc_library(
    name = "server_commands",
    srcs = ["server_commands.cc"],
    hdrs = ["server_commands.h"],
    copts = COLD,
    deps = [
        ":settings",
        "//common:advertise",
        "//common:metrics_server",
        "//tools/cli:config_file",
        "//tools/security:process_credentials",
    ],
)

cc_library(
    name = "launcher",
    srcs = ["launcher.cc"],
    hdrs = ["launcher.h"],
    copts = COLD,
    deps = [
        ":connection",
        ":settings",
    ],
)

cc_library(
    name = "up_command",
    srcs = ["up_command.cc"],
    hdrs = ["up_command.h"],
    copts = COLD,
    deps = [
        ":launcher",
        ":standbys",
    ],
)

cc_library(
    name = "standbys",
    srcs = ["standbys.cc"],
    hdrs = ["standbys.h"],
    copts = COLD,
    deps = [
        ":settings",
        "//coordinator/etcd:election",
    ],
)
