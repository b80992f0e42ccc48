load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_binary(
    name = "embed",
    srcs = ["embed_main.cc"],
    copts = COLD,
    deps = [
        "//third_party:json",
        "//third_party:yaml",
    ],
)

genrule(
    name = "embedded",
    srcs = ["openapi.yaml"],
    outs = ["document.cc"],
    cmd = "$(location :embed) < $< > $@",
    tools = [":embed"],
)

cc_library(
    name = "document",
    srcs = ["document.cc"],
    hdrs = ["document.h"],
)

cc_library(
    name = "route",
    srcs = ["route.cc"],
    hdrs = ["route.h"],
    copts = COLD,
    deps = [
        ":document",
        "//common/http:conditions",
        "//common/http:router",
        "//network_node/http:node_address",
    ],
)
