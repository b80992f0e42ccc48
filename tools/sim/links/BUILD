load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "link_simulator",
    srcs = [
        "fluid_link.cc",
        "hls_delivery.cc",
        "hls_delivery.h",
        "link_simulator.cc",
        "screen.cc",
        "segue_delivery.cc",
        "title.cc",
        "trace.cc",
    ],
    hdrs = [
        "fluid_link.h",
        "link_simulator.h",
        "scenario.h",
        "screen.h",
        "segue_delivery.h",
        "title.h",
        "trace.h",
    ],
    deps = [
        "//network_node/adaptation:link_estimator",
        "//network_node/adaptation:quality_policy",
        "//third_party:absl",
        "//tools/sim:seeded_random",
    ],
)
