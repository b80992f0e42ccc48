load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "interrupt",
    srcs = ["interrupt.cc"],
    hdrs = ["interrupt.h"],
    deps = [
        "//common/runtime:event_loop",
        "//common/runtime:status",
    ],
)

cc_library(
    name = "scratch_dir",
    srcs = ["scratch_dir.cc"],
    hdrs = ["scratch_dir.h"],
    deps = [
        "//common/runtime:file",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "subprocess",
    srcs = ["subprocess.cc"],
    hdrs = ["subprocess.h"],
    deps = [
        ":process",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)

cc_library(
    name = "process",
    srcs = ["process.cc"],
    hdrs = ["process.h"],
    deps = [
        "//common/runtime:event_loop",
        "//common/runtime:file",
    ],
)

cc_library(
    name = "http_client",
    srcs = ["http_client.cc"],
    hdrs = ["http_client.h"],
    deps = [
        "//common/http:message",
        "//common/runtime:event_loop",
        "//common/runtime:file",
        "//common/security:certificate",
        "//third_party:boost",
    ],
)

cc_library(
    name = "confinement",
    srcs = ["confinement.cc"],
    hdrs = ["confinement.h"],
    deps = [
        "//common/runtime:file",
        "//common/runtime:status",
        "//third_party:absl",
    ],
)
