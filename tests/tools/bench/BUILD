cc_test(
    name = "bench_test",
    srcs = [
        "bench_test.cc",
        "keyframe_test.cc",
        "load_generator_test.cc",
    ],
    deps = [
        "//third_party:gtest",
        "//tools/bench:jump_script",
        "//tools/bench:latency_meter",
        "//tools/bench:load_generator",
        "//tools/bench/compare:clips",
        "//tools/cli/admin:backup_file",
    ],
)
