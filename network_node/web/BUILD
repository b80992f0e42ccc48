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
    visibility = ["//network_node/http:__pkg__"],
    deps = ["//third_party:absl"],
)
