cc_test(
    name = "http_test",
    size = "medium",
    srcs = [
        "body_test.cc",
        "conditions_test.cc",
        "listener_test.cc",
    ],
    deps = [
        "//common/http:conditions",
        "//common/http:listener",
        "//common/http:relay",
        "//common/http:router",
        "//tests/common/security:sample_credentials",
        "//third_party:gtest",
        "//tools/system:http_client",
    ],
)

cc_test(
    name = "tunnel_test",
    size = "small",
    srcs = ["tunnel_test.cc"],
    deps = [
        "//common/http:tunnel",
        "//common/http:tunnel_frames",
        "//third_party:gtest",
    ],
)
