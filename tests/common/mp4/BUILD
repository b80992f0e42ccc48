cc_test(
    name = "splicer_property_test",
    size = "small",
    srcs = ["splicer_property_test.cc"],
    deps = [
        "//common/mp4:audio_encoding",
        "//common/mp4:bytes",
        "//common/mp4:fragment_header",
        "//common/mp4:init_segment",
        "//common/mp4:splicer",
        "//common/mp4:timescale",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "splicer_test",
    size = "medium",
    srcs = ["splicer_test.cc"],
    deps = [
        "//common/mp4:splicer",
        "//tests/media:packaged_clip",
        "//tests/media:sample_media",
        "//third_party:gtest",
    ],
)
