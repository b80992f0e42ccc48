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
        "//tools/bench/compare:arm_file_system",
        "//tools/bench/compare:box_splitter",
        "//tools/bench/compare:meter",
    ],
)
