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
