cc_library(
    name = "story",
    srcs = ["story.cc"],
    hdrs = ["story.h"],
    copts = ["-O1"],
    visibility = ["//visibility:public"],
    deps = [
        "//common:clip_record",
        "//common:units",
        "//proto:story",
    ],
)
