cc_test(
    name = "commands_test",
    size = "medium",
    srcs = ["commands_test.cc"],
    deps = [
        "//third_party:gtest",
        "//third_party:json",
        "//tools/cli/measure:study_commands",
    ],
)

cc_test(
    name = "simulator_test",
    size = "medium",
    srcs = ["simulator_test.cc"],
    deps = [
        "//third_party:gtest",
        "//tools/sim:seeded_random",
        "//tools/sim/papers:comparison",
    ],
)
