cc_test(
    name = "config_file_test",
    size = "small",
    srcs = ["config_file_test.cc"],
    deps = [
        "//common:advertise",
        "//third_party:gtest",
        "//tools/cli:config_file",
    ],
)
