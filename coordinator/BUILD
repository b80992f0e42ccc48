load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "coordinator",
    srcs = [
        "coordinator.cc",
    ],
    hdrs = ["coordinator.h"],
    deps = [
        "//common/security:certificate_metrics",
        "//coordinator/ha:leader_election",
        "//coordinator/service:leader",
    ],
)
