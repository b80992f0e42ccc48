load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "link_estimator",
    hdrs = ["link_estimator.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "quality_policy",
    hdrs = ["quality_policy.h"],
    deps = [":link_estimator"],
)

cc_library(
    name = "slice_sender",
    srcs = ["slice_sender.cc"],
    hdrs = ["slice_sender.h"],
    deps = [":link_estimator"],
)
