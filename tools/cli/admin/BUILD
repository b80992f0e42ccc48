load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "backup_file",
    srcs = ["backup_file.cc"],
    hdrs = ["backup_file.h"],
    copts = COLD,
    deps = [
        "//common/runtime:crc32c",
        "//proto:admin",
    ],
)

cc_library(
    name = "commands",
    srcs = [
        "catalog_commands.cc",
        "move_catalog_command.cc",
        "replication_commands.cc",
        "status_command.cc",
        "store_commands.cc",
    ],
    hdrs = ["commands.h"],
    copts = COLD,
    deps = [
        ":backup_file",
        "//common/model:node_role",
        "//common/runtime:units",
        "//coordinator/ha:catalog_move",
        "//coordinator/ha/etcd:space",
        "//storage_node/chunks:chunk_index",
        "//tools/cli/framework:output_file",
        "//tools/cluster:await_repair",
        "//tools/cluster:launcher",
        "//tools/cluster:standbys",
    ],
)
