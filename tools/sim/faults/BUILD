load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "world",
    srcs = [
        "fault_simulator.h",
        "simulated_network.cc",
        "world.cc",
    ],
    hdrs = [
        "simulated_network.h",
        "world.h",
    ],
    deps = [
        "//common/rpc",
        "//common/runtime:environment",
        "//common/runtime:status",
        "//tools/sim:seeded_random",
    ],
)

cc_library(
    name = "fault_simulator",
    srcs = [
        "checks.cc",
        "checks.h",
        "cluster.cc",
        "cluster.h",
        "fault_simulator.cc",
        "faults.cc",
        "faults.h",
        "machine.h",
        "storage_server.cc",
        "storage_server.h",
        "viewer.cc",
        "viewer.h",
        "workloads.cc",
        "workloads.h",
    ],
    hdrs = ["fault_simulator.h"],
    deps = [
        ":world",
        "//common/kv:memory_store",
        "//common/model:clip_index",
        "//common/model:clip_record",
        "//common/model:disk_model",
        "//common/model:proto_conversions",
        "//common/rpc",
        "//common/rpc:heartbeat",
        "//common/runtime:environment",
        "//common/runtime:status",
        "//coordinator/catalog",
        "//coordinator/membership",
        "//coordinator/service:leader",
        "//network_node/playback:stream",
        "//proto:admin",
        "//proto:pipe",
        "//proto:schedule",
        "//tools/cluster:connection",
        "//tools/cluster:uploader",
        "//tools/sim:seeded_random",
        "//tools/sim:simulated_disk",
    ],
)
