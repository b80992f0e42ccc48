load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "disk_info",
    hdrs = ["disk_info.h"],
    deps = [
        "//common/model:ids",
        "//third_party:absl",
    ],
)

cc_library(
    name = "membership",
    srcs = ["membership.cc"],
    hdrs = ["membership.h"],
    deps = [
        ":disk_info",
        "//common/kv:record_store",
        "//common/model:clip_record",
        "//common/model:leadership",
        "//common/runtime:log",
        "//common/runtime:random",
        "//proto:coordinator",
        "//proto:records",
    ],
)

cc_library(
    name = "disk_health",
    srcs = ["disk_health.cc"],
    hdrs = ["disk_health.h"],
    deps = [
        "//third_party:absl",
    ],
)
