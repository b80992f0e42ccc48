cc_test(
    name = "bad_input_test",
    size = "medium",
    srcs = ["bad_input_test.cc"],
    deps = [
        "//tests/media:packaged_clip",
        "//tests/media:sample_media",
        "//third_party:absl",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "packager_test",
    size = "medium",
    srcs = ["packager_test.cc"],
    deps = [
        "//common/mp4:bytes",
        "//tests/media:packaged_clip",
        "//tests/media:sample_media",
        "//third_party:absl",
        "//third_party:gtest",
        "//tools/packager",
    ],
)

cc_test(
    name = "property_test",
    size = "small",
    srcs = ["property_test.cc"],
    deps = [
        "//common/mp4:audio_encoding",
        "//common/mp4:boxes",
        "//common/mp4:bytes",
        "//common/mp4:timescale",
        "//tests/media:sample_media",
        "//third_party:absl",
        "//third_party:gtest",
        "//tools/packager:encodings",
        "//tools/packager:fragmenter",
        "//tools/packager:keyframes",
        "//tools/packager:timeline",
        "//tools/packager:track",
        "//tools/packager:truncation",
    ],
)

cc_test(
    name = "format_change_test",
    size = "small",
    srcs = ["format_change_test.cc"],
    deps = [
        "//common/mp4:audio_encoding",
        "//tests/media:sample_media",
        "//third_party:gtest",
        "//tools/packager:format_change",
    ],
)

cc_test(
    name = "recording_test",
    size = "medium",
    srcs = ["recording_test.cc"],
    deps = [
        "//tests/media:packaged_clip",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "ladder_test",
    size = "small",
    srcs = ["ladder_test.cc"],
    deps = [
        "//common/model:clip_summary",
        "//third_party:absl",
        "//third_party:gtest",
        "//tools/packager:ladder",
    ],
)

cc_test(
    name = "renditions_test",
    size = "medium",
    srcs = ["renditions_test.cc"],
    deps = [
        "//common/mp4:video_range",
        "//tests/media:packaged_clip",
        "//tests/media:sample_media",
        "//third_party:gtest",
        "//tools/packager:renditions",
    ],
)

cc_test(
    name = "tracks_test",
    size = "medium",
    srcs = ["tracks_test.cc"],
    deps = [
        "//common/model:clip_summary",
        "//common/mp4:fragment_header",
        "//common/mp4:timescale",
        "//tests/media:packaged_clip",
        "//tests/media:sample_media",
        "//third_party:absl",
        "//third_party:gtest",
        "//tools/packager:titles",
    ],
)
