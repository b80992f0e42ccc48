load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

genrule(
    name = "embedded",
    srcs = glob([
        "*.css",
        "*.html",
        "*.js",
        "*.svg",
    ]),
    outs = ["files.cc"],
    cmd = "$(location embed.sh) $(SRCS) > $@",
    tools = ["embed.sh"],
)

cc_library(
    name = "files",
    srcs = ["files.cc"],
    hdrs = ["files.h"],
    deps = ["//third_party:absl"],
)
