load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "story_count_store",
    srcs = ["story_count_store.cc"],
    hdrs = ["story_count_store.h"],
    copts = COLD,
    deps = [
        ":story_store",
        "//common/model:story_counts",
        "//common/runtime:log",
    ],
)

cc_library(
    name = "story_store",
    srcs = ["story_store.cc"],
    hdrs = ["story_store.h"],
    copts = COLD,
    deps = [
        ":catalog",
        "//common/model:story",
        "//common/rpc",
    ],
)

cc_library(
    name = "catalog",
    srcs = ["catalog.cc"],
    hdrs = ["catalog.h"],
    deps = [
        "//common/kv:record_store",
        "//common/model:clip_record",
    ],
)
