cc_test(
    name = "jump_limiter_test",
    srcs = ["jump_limiter_test.cc"],
    deps = [
        "//network_node/admission",
        "//third_party:gtest",
    ],
)
