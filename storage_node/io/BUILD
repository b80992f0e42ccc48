load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "buffer_pool",
    srcs = ["buffer_pool.cc"],
    hdrs = ["buffer_pool.h"],
    deps = [
        "//common/runtime:status",
    ],
)

cc_library(
    name = "device",
    hdrs = ["device.h"],
    deps = [
        "//third_party:absl",
    ],
)

cc_library(
    name = "disk_file",
    srcs = ["disk_file.cc"],
    hdrs = ["disk_file.h"],
    deps = [
        ":buffer_pool",
        ":device",
        "//common/runtime:crc32c",
        "//common/runtime:file",
        "//proto:records",
    ],
)

cc_library(
    name = "disk_queue",
    srcs = ["disk_queue.cc"],
    hdrs = ["disk_queue.h"],
    deps = [
        "//common/model:stream_contract",
    ],
)

cc_library(
    name = "service_times",
    srcs = ["service_times.cc"],
    hdrs = ["service_times.h"],
    deps = [
        "//third_party:absl",
    ],
)

cc_library(
    name = "disk_worker",
    srcs = ["disk_worker.cc"],
    hdrs = ["disk_worker.h"],
    deps = [
        ":disk_queue",
        ":service_times",
        "//common/model:disk_model",
        "//common/runtime:event_loop",
    ],
)
