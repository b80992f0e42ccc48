cc_test(
    name = "compare_test",
    srcs = [
        "commands_test.cc",
        "parts_test.cc",
    ],
    data = ["//tools/compare"],
    deps = [
        "//tests/cluster:cluster_fixture",
        "//third_party:gtest",
        "//tools/compare:arm_file_system",
        "//tools/compare:box_splitter",
        "//tools/compare:meter",
    ],
)
