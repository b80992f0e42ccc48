load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "catalog_move",
    srcs = ["catalog_move.cc"],
    hdrs = ["catalog_move.h"],
    copts = COLD,
    deps = [
        "//coordinator/catalog",
        "//coordinator/membership",
    ],
)

cc_library(
    name = "leader_election",
    srcs = ["leader_election.cc"],
    hdrs = ["leader_election.h"],
    deps = [
        "//common/model:leadership",
        "//common/rpc",
        "//common/runtime:advertise",
        "//common/runtime:log",
        "//coordinator/catalog",
        "//coordinator/ha/etcd:election",
        "//proto:admin",
        "//proto:coordinator",
        "//proto:schedule",
        "//proto:story",
        "//proto:story_stats",
    ],
)
