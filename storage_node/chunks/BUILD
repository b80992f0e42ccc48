load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "extent_allocator",
    srcs = ["extent_allocator.cc"],
    hdrs = ["extent_allocator.h"],
    deps = [
        "//common/runtime:status",
    ],
)

cc_library(
    name = "chunk_io",
    srcs = ["chunk_io.cc"],
    hdrs = ["chunk_io.h"],
    deps = [
        "//common/model:layout",
        "//common/runtime:crc32c",
        "//proto:records",
        "//storage_node/io:buffer_pool",
        "//storage_node/io:device",
    ],
)

cc_library(
    name = "chunk_store",
    srcs = ["chunk_store.cc"],
    hdrs = ["chunk_store.h"],
    deps = [
        ":chunk_io",
        ":extent_allocator",
        "//common/kv:record_store",
        "//common/model:clip_record",
        "//common/runtime:units",
    ],
)

cc_library(
    name = "chunk_index",
    srcs = ["chunk_index.cc"],
    hdrs = ["chunk_index.h"],
    deps = ["//common/kv:record_store"],
)

cc_library(
    name = "tombstones",
    srcs = ["tombstones.cc"],
    hdrs = ["tombstones.h"],
    deps = [
        "//common/kv:record_store",
        "//common/model:ids",
    ],
)
