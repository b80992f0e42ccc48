cc_test(
    name = "log_test",
    srcs = ["log_test.cc"],
    deps = [
        "//common:log",
        "//third_party:gtest",
        "//third_party:json",
    ],
)
