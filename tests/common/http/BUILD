cc_test(
    name = "http_test",
    size = "small",
    srcs = [
        "conditions_test.cc",
        "listener_test.cc",
    ],
    deps = [
        "//common/http:conditions",
        "//common/http:listener",
        "//common/http:router",
        "//tests/common/security:sample_credentials",
        "//tests/network_node/http:http_client",
        "//third_party:gtest",
    ],
)
