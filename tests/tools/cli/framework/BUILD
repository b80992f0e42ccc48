cc_test(
    name = "config_file_test",
    size = "small",
    srcs = ["config_file_test.cc"],
    deps = [
        "//common/runtime:advertise",
        "//third_party:gtest",
        "//tools/cli/framework:config_file",
    ],
)
