load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "options",
    srcs = ["options.cc"],
    hdrs = ["options.h"],
    copts = COLD,
    deps = [
        "//common/runtime:listen_address",
        "//common/runtime:units",
    ],
)

cc_library(
    name = "client",
    srcs = [
        "client.cc",
        "lease.cc",
    ],
    hdrs = [
        "client.h",
        "lease.h",
    ],
    copts = COLD,
    deps = [
        ":options",
        "//common/rpc",
        "//proto:etcd",
    ],
)

cc_library(
    name = "space",
    srcs = ["space.cc"],
    hdrs = ["space.h"],
    copts = COLD,
    deps = [
        ":client",
        "//common/runtime:log",
    ],
)

cc_library(
    name = "election",
    srcs = [
        "election.cc",
        "store.cc",
    ],
    hdrs = [
        "election.h",
        "store.h",
    ],
    copts = COLD,
    deps = [
        ":client",
        ":space",
        "//common/kv:record_store",
    ],
)
