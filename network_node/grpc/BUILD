load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "story_messages",
    srcs = ["story_messages.cc"],
    hdrs = ["story_messages.h"],
    copts = COLD,
    deps = [
        "//common/model:story",
        "//proto:viewer",
    ],
)

cc_library(
    name = "viewer_service",
    srcs = [
        "viewer_service.cc",
    ],
    hdrs = ["viewer_service.h"],
    deps = [
        ":story_messages",
        "//network_node/session",
        "//network_node/session:story_links",
        "//proto:viewer",
    ],
)
