load("//tools:cold.bzl", "COLD")

package(default_visibility = [
    "//tests:__subpackages__",
    "//tools:__subpackages__",
])

cc_library(
    name = "authority",
    srcs = ["authority.cc"],
    hdrs = ["authority.h"],
    copts = COLD,
    deps = [
        "//common:file",
        "//common:random",
        "//common/security:credentials",
    ],
)

cc_library(
    name = "commands",
    srcs = ["commands.cc"],
    hdrs = ["commands.h"],
    copts = COLD,
    deps = [
        ":process_credentials",
        "//common:clip_record",
        "//common:units",
        "//common/http:message",
        "//tools/cli:flag_values",
    ],
)

cc_library(
    name = "process_credentials",
    srcs = ["process_credentials.cc"],
    hdrs = ["process_credentials.h"],
    copts = COLD,
    deps = [
        ":authority",
        "//common:log",
        "//common/security:guard",
        "//tools/cli:command",
        "//tools/cluster:cluster_file",
    ],
)
