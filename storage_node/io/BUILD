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
        ":read_ring",
        "//common/runtime:crc32c",
        "//common/runtime:file",
        "//proto:records",
    ],
)

cc_library(
    name = "read_ring",
    srcs = ["read_ring.cc"],
    hdrs = ["read_ring.h"],
    deps = [
        ":device",
        "//common/runtime:file",
        "//common/runtime:status",
        "//third_party:uring",
    ],
)

cc_library(
    name = "disk_job",
    srcs = ["disk_job.cc"],
    hdrs = ["disk_job.h"],
    deps = [
        ":device",
        "//common/model:stream_contract",
    ],
)

cc_library(
    name = "disk_queue",
    srcs = ["disk_queue.cc"],
    hdrs = ["disk_queue.h"],
    deps = [
        ":disk_job",
        "//common/model:read_cost",
    ],
)

cc_library(
    name = "service_times",
    srcs = ["service_times.cc"],
    hdrs = ["service_times.h"],
    deps = [
        "//common/model:read_cost",
        "//third_party:absl",
    ],
)

cc_library(
    name = "disk_worker",
    srcs = [
        "disk_worker.cc",
        "disk_worker_modelled.cc",
        "disk_worker_ring.cc",
    ],
    hdrs = ["disk_worker.h"],
    deps = [
        ":disk_queue",
        ":read_ring",
        ":service_times",
        "//common/model:disk_model",
        "//common/model:layout",
        "//common/runtime:event_loop",
    ],
)
