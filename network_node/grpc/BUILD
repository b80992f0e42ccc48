load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "viewer_service",
    srcs = [
        "viewer_service.cc",
    ],
    hdrs = ["viewer_service.h"],
    deps = [
        "//network_node/session",
        "//network_node/session:story_links",
        "//proto:viewer",
    ],
)
