cc_test(
    name = "clip_index_test",
    size = "small",
    srcs = ["clip_index_test.cc"],
    deps = [
        "//common/model:clip_index",
        "//third_party:gtest",
    ],
)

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
