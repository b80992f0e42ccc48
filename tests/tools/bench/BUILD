cc_test(
    name = "bench_test",
    srcs = ["bench_test.cc"],
    deps = [
        "//third_party:gtest",
        "//tools/bench:jump_script",
        "//tools/bench:viewer_meter",
        "//tools/cli/admin:backup_file",
    ],
)
