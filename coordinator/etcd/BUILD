load("//tools:cold.bzl", "COLD")

package(default_visibility = [
    "//coordinator:__subpackages__",
    "//tests:__subpackages__",
    "//tools:__subpackages__",
])

genrule(
    name = "etcd_generated",
    srcs = ["etcd.proto"],
    outs = [
        "etcd.pb.cc",
        "etcd.pb.h",
    ],
    cmd = "protoc --cpp_out=$(GENDIR) $<",
)

cc_library(
    name = "etcd_proto",
    srcs = ["etcd.pb.cc"],
    hdrs = ["etcd.pb.h"],
    copts = ["-O1"],
    deps = ["//third_party:protobuf"],
)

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
        ":etcd_proto",
        ":options",
        "//common/rpc",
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
