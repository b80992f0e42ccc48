cc_test(
    name = "story_file_test",
    size = "small",
    srcs = ["story_file_test.cc"],
    deps = [
        "//common:text_file",
        "//third_party:gtest",
        "//tools/story:story_file",
    ],
)
