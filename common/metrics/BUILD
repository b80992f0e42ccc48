load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "percentile",
    hdrs = ["percentile.h"],
)

cc_library(
    name = "histogram",
    hdrs = ["histogram.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "metrics",
    srcs = ["metrics.cc"],
    hdrs = ["metrics.h"],
    deps = [
        ":histogram",
        "//common/runtime:file",
        "//common/runtime:log",
        "//third_party:prometheus",
    ],
)

cc_library(
    name = "capacity_meter",
    srcs = ["capacity_meter.cc"],
    hdrs = ["capacity_meter.h"],
    deps = [
        "//common/model:node_capacity",
        "//third_party:absl",
    ],
)

cc_library(
    name = "capacity_metrics",
    hdrs = ["capacity_metrics.h"],
    deps = [
        ":metrics",
        "//common/model:node_capacity",
    ],
)

cc_library(
    name = "machine",
    srcs = ["machine.cc"],
    hdrs = ["machine.h"],
    deps = [
        ":capacity_meter",
        "//common/runtime:file",
        "//common/runtime:listen_address",
    ],
)
