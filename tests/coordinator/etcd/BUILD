load("//tools:cold.bzl", "COLD")

cc_library(
    name = "etcd_fixture",
    testonly = True,
    srcs = ["etcd_fixture.cc"],
    hdrs = ["etcd_fixture.h"],
    copts = COLD,
    visibility = ["//tests:__subpackages__"],
    deps = [
        "//common:random",
        "//coordinator/etcd:client",
        "//third_party:gtest",
        "//tools/packager:subprocess",
    ],
)

cc_test(
    name = "store_test",
    srcs = [
        "catalog_move_test.cc",
        "store_test.cc",
    ],
    copts = COLD,
    deps = [
        ":etcd_fixture",
        "//coordinator:catalog_move",
        "//coordinator/etcd:election",
        "//third_party:gtest",
        "//tools/bench:relay",
        "//tools/cli:interrupt",
    ],
)
