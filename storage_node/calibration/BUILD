load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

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
    deps = [
        "//common/runtime:event_loop",
        "//common/runtime:file",
        "//common/runtime:random",
        "//common/runtime:units",
        "//storage_node/io:buffer_pool",
        "//storage_node/io:device",
    ],
)

cc_library(
    name = "stored_calibration",
    srcs = ["stored_calibration.cc"],
    hdrs = ["stored_calibration.h"],
    deps = [
        ":calibration",
        "//common/kv:record_store",
        "//common/model:disk_model",
        "//common/runtime:log",
        "//storage_node/io:disk_file",
    ],
)
