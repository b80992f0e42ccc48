load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "language",
    srcs = ["language.cc"],
    hdrs = ["language.h"],
    deps = ["//third_party:absl"],
)
