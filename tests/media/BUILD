cc_library(
    name = "sample_media",
    testonly = True,
    srcs = ["sample_media.cc"],
    hdrs = ["sample_media.h"],
    visibility = ["//tests:__subpackages__"],
    deps = [
        "//common/runtime:status",
        "//third_party:absl",
        "//tools/system:scratch_dir",
        "//tools/system:subprocess",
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
        "//common/model:clip_index",
        "//common/runtime:status",
        "//third_party:absl",
        "//tools/packager",
    ],
)
