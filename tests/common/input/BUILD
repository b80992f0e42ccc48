cc_test(
    name = "input_test",
    size = "small",
    srcs = ["input_test.cc"],
    deps = [
        "//common:disk_model",
        "//common:text_file",
        "//common:units",
        "//third_party:gtest",
    ],
)
