cc_library(
    name = "http_client",
    testonly = True,
    srcs = ["http_client.cc"],
    hdrs = ["http_client.h"],
    visibility = ["//tests:__subpackages__"],
    deps = [
        "//common/http:message",
        "//common/runtime:file",
        "//common/security:certificate",
    ],
)

cc_test(
    name = "http_test",
    size = "small",
    srcs = [
        "requests_test.cc",
    ],
    deps = [
        "//network_node/http:cors",
        "//network_node/http:stitch",
        "//network_node/http:stream_request",
        "//third_party:gtest",
    ],
)
