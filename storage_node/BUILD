package(default_visibility = ["//tests:__subpackages__"])

cc_library(
    name = "storage_node",
    srcs = ["storage_node.cc"],
    hdrs = ["storage_node.h"],
    visibility = [
        "//tests:__subpackages__",
        "//tools:__subpackages__",
    ],
    deps = [
        ":pipe_service",
        ":storage_metrics",
        ":storage_service",
        "//common:advertise",
        "//common:heartbeat",
    ],
)

cc_library(
    name = "extent_allocator",
    srcs = ["extent_allocator.cc"],
    hdrs = ["extent_allocator.h"],
    deps = [
        "//common:status",
    ],
)

cc_library(
    name = "buffer_pool",
    srcs = ["buffer_pool.cc"],
    hdrs = ["buffer_pool.h"],
    deps = [
        "//common:status",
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
        "//common:crc32c",
        "//common:file",
        "//proto:records",
    ],
)

cc_library(
    name = "disk_queue",
    srcs = ["disk_queue.cc"],
    hdrs = ["disk_queue.h"],
    deps = [
        "//common:terms",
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
    name = "disk_arm",
    srcs = ["disk_arm.cc"],
    hdrs = ["disk_arm.h"],
    deps = [
        ":disk_queue",
        ":service_times",
        "//common:disk_model",
        "//common:event_loop",
    ],
)

cc_library(
    name = "chunk_io",
    srcs = ["chunk_io.cc"],
    hdrs = ["chunk_io.h"],
    deps = [
        ":buffer_pool",
        ":device",
        "//common:crc32c",
        "//common:layout",
        "//proto:records",
    ],
)

cc_library(
    name = "chunk_store",
    srcs = ["chunk_store.cc"],
    hdrs = ["chunk_store.h"],
    deps = [
        ":chunk_io",
        ":extent_allocator",
        "//common:clip_record",
        "//common:record_store",
        "//common:units",
    ],
)

cc_library(
    name = "disk",
    srcs = ["disk.cc"],
    hdrs = ["disk.h"],
    deps = [
        ":chunk_store",
        ":disk_arm",
        ":disk_file",
        ":stored_calibration",
        "//common:histogram",
        "//common:random",
        "//common:wire",
        "//proto:coordinator",
    ],
)

cc_library(
    name = "chunk_walk",
    srcs = ["chunk_walk.cc"],
    hdrs = ["chunk_walk.h"],
    deps = [
        ":disk",
        "//common/rpc",
    ],
)

cc_library(
    name = "disk_set",
    srcs = ["disk_set.cc"],
    hdrs = ["disk_set.h"],
    deps = [
        ":disk",
        "//common:leadership",
        "//common:log",
    ],
)

cc_library(
    name = "storage_service",
    srcs = ["storage_service.cc"],
    hdrs = ["storage_service.h"],
    deps = [
        ":chunk_walk",
        ":disk_set",
    ],
)

cc_library(
    name = "pipe_service",
    srcs = ["pipe_service.cc"],
    hdrs = ["pipe_service.h"],
    deps = [
        ":disk_set",
        "//common:wire",
        "//common/rpc",
        "//proto:pipe",
    ],
)

cc_library(
    name = "calibration",
    srcs = [
        "calibration.cc",
        "drive_probe.cc",
    ],
    hdrs = [
        "calibration.h",
        "drive_probe.h",
    ],
    visibility = [
        "//tests:__subpackages__",
        "//tools:__subpackages__",
    ],
    deps = [
        ":buffer_pool",
        ":device",
        "//common:event_loop",
        "//common:file",
        "//common:random",
        "//common:units",
    ],
)

cc_library(
    name = "stored_calibration",
    srcs = ["stored_calibration.cc"],
    hdrs = ["stored_calibration.h"],
    deps = [
        ":calibration",
        ":disk_file",
        "//common:disk_model",
        "//common:log",
        "//common:record_store",
    ],
)

cc_library(
    name = "storage_metrics",
    srcs = ["storage_metrics.cc"],
    hdrs = ["storage_metrics.h"],
    deps = [
        ":disk_set",
        "//common:metrics",
    ],
)
