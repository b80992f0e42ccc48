cc_test(
    name = "story_file_test",
    size = "small",
    srcs = [
        "story_file_test.cc",
        "story_memory_test.cc",
    ],
    deps = [
        "//common/runtime:text_file",
        "//third_party:gtest",
        "//tools/cli/stories:story_file",
    ],
)
