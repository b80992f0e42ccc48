cc_test(
    name = "calibration_test",
    srcs = ["calibration_test.cc"],
    deps = [
        "//storage_node/service:disk",
        "//third_party:gtest",
    ],
)
