load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "seeded_random",
    hdrs = ["seeded_random.h"],
)

cc_library(
    name = "nanos",
    hdrs = ["nanos.h"],
)

cc_library(
    name = "long_reads",
    hdrs = ["long_reads.h"],
    deps = [
        "//common/model:disk_model",
        "//common/model:layout",
        "//common/model:stream_contract",
        "//coordinator/scheduling:policy",
    ],
)

cc_library(
    name = "playback",
    srcs = ["playback.cc"],
    hdrs = ["playback.h"],
    deps = [":nanos"],
)

cc_library(
    name = "simulated_disk",
    srcs = ["simulated_disk.cc"],
    hdrs = ["simulated_disk.h"],
    deps = [
        ":long_reads",
        ":nanos",
        "//common/model:disk_model",
    ],
)

cc_library(
    name = "simulator",
    srcs = [
        "audience.cc",
        "audience.h",
        "simulated_cluster.cc",
        "simulated_cluster.h",
        "simulator.cc",
    ],
    hdrs = ["simulator.h"],
    deps = [
        ":long_reads",
        ":playback",
        ":seeded_random",
        ":simulated_disk",
        "//common/runtime:units",
        "//coordinator/scheduling:policy_registry",
    ],
)
