load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "emulated_link",
    srcs = [
        "bottleneck.cc",
        "emulated_link.cc",
        "rate_trace.cc",
        "tcp_packet.cc",
    ],
    hdrs = [
        "bottleneck.h",
        "emulated_link.h",
        "rate_trace.h",
        "tcp_packet.h",
    ],
    deps = ["//third_party:absl"],
)

cc_binary(
    name = "link",
    srcs = [
        "main.cc",
        "tun_device.cc",
        "tun_device.h",
    ],
    copts = COLD,
    deps = [
        ":emulated_link",
        "//common/runtime:file",
        "//common/runtime:status",
        "//common/runtime:text_file",
        "//third_party:cli11",
    ],
)
