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
