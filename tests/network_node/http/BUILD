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

cc_test(
    name = "openapi_test",
    size = "small",
    srcs = ["openapi_test.cc"],
    deps = [
        "//network_node/http:http_server",
        "//network_node/http/openapi:document",
        "//third_party:gtest",
        "//third_party:json",
    ],
)
