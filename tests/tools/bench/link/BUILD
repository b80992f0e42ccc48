cc_test(
    name = "link_test",
    srcs = ["link_test.cc"],
    deps = [
        "//third_party:gtest",
        "//tools/bench/link:emulated_link",
    ],
)
