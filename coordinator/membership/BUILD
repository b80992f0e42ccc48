load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "disk_info",
    hdrs = ["disk_info.h"],
    deps = [
        "//common/model:ids",
        "//common/model:node_capacity",
        "//third_party:absl",
    ],
)

cc_library(
    name = "registration",
    srcs = ["registration.cc"],
    hdrs = ["registration.h"],
    deps = [
        "//common/model:node_role",
        "//common/runtime:random",
        "//common/runtime:status",
        "//proto:coordinator",
        "//proto:records",
    ],
)

cc_library(
    name = "membership",
    srcs = ["membership.cc"],
    hdrs = ["membership.h"],
    deps = [
        ":disk_info",
        ":registration",
        "//common/kv:record_store",
        "//common/model:capacity_report",
        "//common/model:clip_record",
        "//common/model:leadership",
        "//common/model:node_role",
        "//common/runtime:log",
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
