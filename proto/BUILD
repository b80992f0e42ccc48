load(":rules.bzl", "segue_proto")

package(default_visibility = ["//visibility:public"])

segue_proto(name = "clip")

segue_proto(name = "media")

segue_proto(
    name = "coordinator",
    deps = ["clip"],
)

segue_proto(name = "records")

segue_proto(
    name = "schedule",
    deps = [
        "clip",
        "storage",
    ],
)

segue_proto(
    name = "storage",
    deps = ["clip"],
)

segue_proto(
    name = "pipe",
    deps = [
        "clip",
        "storage",
    ],
)

segue_proto(name = "viewer")

segue_proto(name = "relay")

segue_proto(name = "story")

segue_proto(name = "story_stats")

segue_proto(name = "admin")

# For tests that must know of every RPC.
genrule(
    name = "descriptors",
    srcs = [":sources"],
    outs = ["segue.descriptors"],
    cmd = "protoc -Iproto --descriptor_set_out=$@ $(SRCS)",
)

filegroup(
    name = "sources",
    srcs = glob(["segue/v1/*.proto"]),
)

# Segue only calls these, so they are not among the sources above.
genrule(
    name = "etcd_generated",
    srcs = ["etcd/etcd.proto"],
    outs = [
        "etcd/etcd.pb.cc",
        "etcd/etcd.pb.h",
    ],
    cmd = "protoc -Iproto --cpp_out=$(RULEDIR) $<",
)

cc_library(
    name = "etcd",
    srcs = ["etcd/etcd.pb.cc"],
    hdrs = ["etcd/etcd.pb.h"],
    copts = ["-O1"],
    includes = ["."],
    deps = ["//third_party:protobuf"],
)
