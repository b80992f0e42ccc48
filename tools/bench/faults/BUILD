load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "fault_injector",
    srcs = ["fault_injector.cc"],
    hdrs = ["fault_injector.h"],
    copts = COLD,
    deps = [
        ":leader_fault",
        "//common/model:proto_conversions",
        "//tools/cluster:await_repair",
        "//tools/cluster:launcher",
    ],
)

cc_library(
    name = "tcp_relay",
    srcs = ["tcp_relay.cc"],
    hdrs = ["tcp_relay.h"],
    copts = COLD,
    deps = ["//common/runtime:listen_address"],
)

cc_library(
    name = "leader_fault",
    srcs = [
        "leader_fault.cc",
        "write_audit.cc",
    ],
    hdrs = [
        "leader_fault.h",
        "write_audit.h",
    ],
    copts = COLD,
    deps = [
        ":tcp_relay",
        "//client:viewer",
        "//tools/cluster:launcher",
        "//tools/cluster:uploader",
    ],
)
