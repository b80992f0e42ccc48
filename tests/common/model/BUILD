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

cc_test(
    name = "read_cost_test",
    size = "small",
    srcs = ["read_cost_test.cc"],
    deps = [
        "//common/model:disk_model",
        "//common/model:read_cost",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "clip_summary_test",
    size = "small",
    srcs = ["clip_summary_test.cc"],
    deps = [
        "//common/model:clip_summary",
        "//third_party:gtest",
    ],
)
