cc_test(
    name = "commands_test",
    size = "medium",
    srcs = ["commands_test.cc"],
    deps = [
        "//third_party:gtest",
        "//third_party:json",
        "//tools/papers:papers_command",
    ],
)

cc_test(
    name = "simulator_test",
    size = "medium",
    srcs = ["simulator_test.cc"],
    deps = [
        "//third_party:gtest",
        "//tools/papers:findings",
    ],
)
