cc_library(
    name = "sample_media",
    testonly = True,
    srcs = ["sample_media.cc"],
    hdrs = ["sample_media.h"],
    visibility = ["//tests:__subpackages__"],
    deps = [
        "//common:status",
        "//third_party:absl",
        "//tools/packager:scratch_dir",
        "//tools/packager:subprocess",
    ],
)

cc_library(
    name = "packaged_clip",
    testonly = True,
    srcs = ["packaged_clip.cc"],
    hdrs = ["packaged_clip.h"],
    visibility = ["//tests:__subpackages__"],
    deps = [
        ":sample_media",
        "//common:clip_index",
        "//common:status",
        "//third_party:absl",
        "//tools/packager",
    ],
)
