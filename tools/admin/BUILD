load("//tools:cold.bzl", "COLD")

package(default_visibility = [
    "//tests:__subpackages__",
    "//tools:__subpackages__",
])

cc_library(
    name = "await_repair",
    srcs = ["await_repair.cc"],
    hdrs = ["await_repair.h"],
    copts = COLD,
    deps = [
        "//tools/cli:progress",
        "//tools/cluster:connection",
    ],
)

cc_library(
    name = "backup_file",
    srcs = ["backup_file.cc"],
    hdrs = ["backup_file.h"],
    copts = COLD,
    deps = [
        "//common:crc32c",
        "//proto:admin",
    ],
)

cc_library(
    name = "commands",
    srcs = [
        "catalog_commands.cc",
        "copy_commands.cc",
        "status_command.cc",
    ],
    hdrs = ["commands.h"],
    copts = COLD,
    deps = [
        ":await_repair",
        ":backup_file",
        "//common:units",
        "//tools/cli:output_file",
        "//tools/cluster:launcher",
    ],
)

cc_library(
    name = "move_command",
    srcs = ["move_command.cc"],
    hdrs = ["move_command.h"],
    copts = COLD,
    deps = [
        "//coordinator:catalog_move",
        "//tools/cluster:standbys",
    ],
)
