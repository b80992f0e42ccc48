cc_test(
    name = "bench_test",
    srcs = ["bench_test.cc"],
    deps = [
        "//third_party:gtest",
        "//tools/admin:backup_file",
        "//tools/bench:jump_script",
        "//tools/bench:viewer_meter",
    ],
)
