cc_library(
    name = "cluster_fixture",
    testonly = True,
    srcs = ["cluster_fixture.cc"],
    hdrs = ["cluster_fixture.h"],
    data = ["//tools:segue"],
    visibility = ["//tests:__subpackages__"],
    deps = [
        "//third_party:gtest",
        "//third_party:json",
        "//tools/cluster:process",
        "//tools/packager:subprocess",
    ],
)
