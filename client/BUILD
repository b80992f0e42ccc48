package(default_visibility = ["//visibility:public"])

cc_library(
    name = "viewer",
    srcs = ["viewer.cc"],
    hdrs = ["viewer.h"],
    deps = [
        "//common/model:proto_conversions",
        "//common/rpc",
        "//common/security:certificate",
        "//proto:viewer",
    ],
)
