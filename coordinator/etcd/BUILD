load("//tools:cold.bzl", "COLD")

package(default_visibility = [
    "//coordinator:__subpackages__",
    "//tests:__subpackages__",
    "//tools:__subpackages__",
])

cc_library(
    name = "options",
    srcs = ["options.cc"],
    hdrs = ["options.h"],
    copts = COLD,
    deps = [
        "//common:listen_address",
        "//common:units",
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
        "//common:record_store",
    ],
)
