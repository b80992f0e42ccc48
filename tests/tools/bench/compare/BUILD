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
        "//tools/bench/compare:block_tracker",
        "//tools/bench/compare:box_splitter",
        "//tools/bench/compare:disk_file_system",
        "//tools/bench/compare:library_size",
        "//tools/bench/compare:read_size",
    ],
)
