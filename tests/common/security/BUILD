cc_library(
    name = "sample_credentials",
    testonly = True,
    srcs = ["sample_credentials.cc"],
    hdrs = ["sample_credentials.h"],
    visibility = ["//tests:__subpackages__"],
    deps = ["//tools/cluster:certificate_authority"],
)

cc_test(
    name = "security_test",
    size = "small",
    srcs = ["security_test.cc"],
    deps = [
        ":sample_credentials",
        "//common/security:authorizer",
        "//third_party:gtest",
    ],
)
