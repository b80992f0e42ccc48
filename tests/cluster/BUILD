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
        "//tools/system:subprocess",
    ],
)

cc_library(
    name = "failure_steps",
    testonly = True,
    hdrs = ["failure_steps.h"],
    visibility = ["//tests:__subpackages__"],
    deps = [
        ":cluster_fixture",
        "//tests/media:sample_media",
    ],
)

cc_test(
    name = "command_test",
    size = "large",
    srcs = ["command_test.cc"],
    deps = [
        ":cluster_fixture",
        "//tests/media:sample_media",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "failure_test",
    size = "large",
    srcs = ["failure_test.cc"],
    deps = [
        ":cluster_fixture",
        ":failure_steps",
        "//tests/media:sample_media",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "viewer_test",
    srcs = ["viewer_test.cc"],
    deps = [
        ":cluster_fixture",
        "//client:viewer",
        "//coordinator",
        "//network_node",
        "//storage_node",
        "//tests/media:sample_media",
        "//third_party:grpc",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "recovery_test",
    size = "large",
    srcs = ["recovery_test.cc"],
    deps = [
        ":cluster_fixture",
        ":failure_steps",
        "//client:viewer",
        "//common/model:clip_record",
        "//common/rpc",
        "//common/runtime:crc32c",
        "//proto:admin",
        "//proto:coordinator",
        "//proto:storage",
        "//tests/media:sample_media",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "identity_test",
    size = "large",
    srcs = [
        "failure_steps.h",
        "identity_test.cc",
    ],
    deps = [
        ":cluster_fixture",
        "//common/runtime:file",
        "//tests/media:sample_media",
        "//third_party:gtest",
        "//tools/system:process",
    ],
)
