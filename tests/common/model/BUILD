cc_test(
    name = "disk_model_test",
    size = "small",
    srcs = ["disk_model_test.cc"],
    deps = [
        "//common/model:disk_model",
        "//common/runtime:text_file",
        "//tests/common/runtime:input_helpers",
    ],
)
