load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "link_estimator",
    srcs = ["link_estimator.cc"],
    hdrs = ["link_estimator.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "quality_policy",
    srcs = ["quality_policy.cc"],
    hdrs = ["quality_policy.h"],
    deps = [":link_estimator"],
)

cc_library(
    name = "slice_sender",
    srcs = ["slice_sender.cc"],
    hdrs = ["slice_sender.h"],
    deps = [":link_estimator"],
)
