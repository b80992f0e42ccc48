load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "record_store",
    srcs = [
        "little_endian.h",
        "record_store.cc",
        "rocks_store.cc",
        "write_ahead_log.cc",
        "write_ahead_log.h",
    ],
    hdrs = ["record_store.h"],
    deps = [
        "//common/runtime:crc32c",
        "//common/runtime:file",
        "//common/runtime:log",
        "//third_party:rocksdb",
    ],
)

cc_library(
    name = "memory_store",
    hdrs = ["memory_store.h"],
    deps = [":record_store"],
)
