cc_test(
    name = "subprocess_test",
    size = "small",
    srcs = ["subprocess_test.cc"],
    deps = [
        "//third_party:gtest",
        "//tools/system:interrupt",
        "//tools/system:scratch_dir",
        "//tools/system:subprocess",
    ],
)
