load("//tools:cold.bzl", "COLD")

cc_library(
    name = "etcd_fixture",
    testonly = True,
    srcs = ["etcd_fixture.cc"],
    hdrs = ["etcd_fixture.h"],
    copts = COLD,
    visibility = ["//tests:__subpackages__"],
    deps = [
        "//common/runtime:random",
        "//coordinator/ha/etcd:client",
        "//third_party:gtest",
        "//tools/system:subprocess",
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
        "//coordinator/ha:catalog_move",
        "//coordinator/ha/etcd:election",
        "//third_party:gtest",
        "//tools/bench/faults:tcp_relay",
        "//tools/system:interrupt",
    ],
)
