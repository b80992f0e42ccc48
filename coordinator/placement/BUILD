load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "placement",
    srcs = ["placement.cc"],
    hdrs = [
        "failover_load.h",
        "placement.h",
    ],
    deps = [
        "//common/model:layout",
        "//common/runtime:status",
    ],
)

cc_library(
    name = "weighted_placement",
    srcs = ["weighted_placement.cc"],
    hdrs = ["weighted_placement.h"],
    deps = [
        ":placement",
        "//coordinator/membership:disk_info",
    ],
)

cc_library(
    name = "clip_placer",
    srcs = ["clip_placer.cc"],
    hdrs = ["clip_placer.h"],
    deps = [
        ":placement",
        ":weighted_placement",
        "//common/model:read_cost",
        "//coordinator/membership:disk_info",
        "//proto:coordinator",
    ],
)
