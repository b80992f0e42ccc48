load("//tools:cold.bzl", "COLD")

package(default_visibility = ["//visibility:public"])

cc_binary(
    name = "jump",
    srcs = ["jump.cc"],
    copts = COLD,
    deps = ["//client:viewer"],
)

filegroup(
    name = "sources",
    srcs = [
        "jump.cc",
        "jump.py",
    ],
)
