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

segue_proto(name = "story")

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
