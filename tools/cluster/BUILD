load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "await_repair",
    srcs = ["await_repair.cc"],
    hdrs = ["await_repair.h"],
    copts = COLD,
    deps = [
        ":connection",
        "//tools/cli/framework:progress",
    ],
)

cc_library(
    name = "uploader",
    srcs = ["uploader.cc"],
    hdrs = ["uploader.h"],
    copts = COLD,
    deps = [
        ":connection",
        "//common/model:clip_index",
        "//common/model:clip_summary",
        "//common/model:proto_conversions",
        "//common/runtime:crc32c",
    ],
)

cc_library(
    name = "store_title",
    srcs = ["store_title.cc"],
    hdrs = ["store_title.h"],
    copts = COLD,
    deps = [
        ":connection",
        ":uploader",
        "//common/model:clip_record",
        "//common/runtime:file",
        "//tools/packager",
        "//tools/packager:ladder",
        "//tools/packager:renditions",
    ],
)

cc_library(
    name = "downloader",
    srcs = ["downloader.cc"],
    hdrs = ["downloader.h"],
    copts = COLD,
    deps = [
        ":connection",
        "//common/model:clip_index",
        "//common/model:clip_summary",
        "//common/runtime:crc32c",
        "//proto:viewer",
    ],
)

cc_library(
    name = "cluster_file",
    srcs = ["cluster_file.cc"],
    hdrs = ["cluster_file.h"],
    copts = COLD,
    deps = [
        "//third_party:json",
        "//tools/system:interrupt",
        "//tools/system:process",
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
        ":process_credentials",
        "//common/model:clip_record",
        "//common/model:leadership",
        "//common/rpc",
        "//proto:coordinator",
        "//tools/cli/framework:flag_values",
    ],
)

cc_library(
    name = "settings",
    srcs = ["settings.cc"],
    hdrs = ["settings.h"],
    copts = COLD,
    deps = [
        ":cluster_file",
        "//common/runtime:units",
        "//coordinator",
        "//network_node",
        "//storage_node",
        "//tools/cli/framework:flag_values",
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
    name = "standbys",
    srcs = ["standbys.cc"],
    hdrs = ["standbys.h"],
    copts = COLD,
    deps = [
        ":settings",
        "//coordinator/ha/etcd:election",
    ],
)

cc_library(
    name = "certificate_authority",
    srcs = ["certificate_authority.cc"],
    hdrs = ["certificate_authority.h"],
    copts = COLD,
    deps = [
        "//common/runtime:file",
        "//common/runtime:random",
        "//common/security:credentials",
    ],
)

cc_library(
    name = "credentials_watcher",
    srcs = ["credentials_watcher.cc"],
    hdrs = ["credentials_watcher.h"],
    copts = COLD,
    deps = [
        ":certificate_authority",
        "//common/runtime:event_loop",
        "//common/runtime:log",
        "//common/runtime:log_dedup",
        "//common/security:authorizer",
    ],
)

cc_library(
    name = "process_credentials",
    srcs = ["process_credentials.cc"],
    hdrs = ["process_credentials.h"],
    copts = COLD,
    deps = [
        ":certificate_authority",
        ":cluster_file",
        ":credentials_watcher",
        "//common/runtime:log",
        "//common/security:authorizer",
        "//tools/cli/framework:command",
    ],
)
