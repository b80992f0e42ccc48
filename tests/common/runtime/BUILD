cc_library(
    name = "input_helpers",
    testonly = True,
    hdrs = ["input_helpers.h"],
    visibility = ["//tests/common:__subpackages__"],
    deps = [
        "//third_party:absl",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "input_test",
    size = "small",
    srcs = ["input_test.cc"],
    deps = [
        ":input_helpers",
        "//common/runtime:text_file",
        "//common/runtime:units",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "log_test",
    srcs = ["log_test.cc"],
    deps = [
        "//common/runtime:log",
        "//third_party:gtest",
        "//third_party:json",
    ],
)

cc_test(
    name = "runtime_test",
    size = "small",
    srcs = [
        "event_loop_test.cc",
        "file_pages_test.cc",
        "waker_test.cc",
    ],
    deps = [
        "//common/rpc",
        "//common/runtime:event_loop",
        "//common/runtime:file_pages",
        "//common/runtime:waker",
        "//proto:storage",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "rate_limit_test",
    size = "small",
    srcs = ["rate_limit_test.cc"],
    deps = [
        "//common/runtime:rate_limit",
        "//third_party:gtest",
    ],
)
