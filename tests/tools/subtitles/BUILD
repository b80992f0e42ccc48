cc_test(
    name = "subtitles_test",
    size = "medium",
    srcs = [
        "reading_test.cc",
        "tracks_test.cc",
    ],
    deps = [
        "//common/model:clip_summary",
        "//common/model:web_vtt",
        "//common/runtime:text_file",
        "//tests/media:packaged_clip",
        "//tests/media:sample_media",
        "//third_party:absl",
        "//third_party:gtest",
        "//tools/subtitles:language",
        "//tools/subtitles:packets",
        "//tools/subtitles:sidecar",
    ],
)
