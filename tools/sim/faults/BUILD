load("//tools:cold.bzl", "COLD")

package(default_visibility = [
    "//tests:__subpackages__",
    "//tools:__subpackages__",
])

cc_library(
    name = "fault_simulator",
    srcs = [
        "audience.cc",
        "audience.h",
        "books.cc",
        "books.h",
        "checks.cc",
        "checks.h",
        "cluster.cc",
        "cluster.h",
        "coordinator.cc",
        "coordinator.h",
        "fault_simulator.cc",
        "faults.cc",
        "faults.h",
        "roster.cc",
        "roster.h",
        "simulated_site.cc",
        "simulated_site.h",
        "storage.cc",
        "storage.h",
        "workloads.cc",
        "workloads.h",
        "world.cc",
        "world.h",
    ],
    hdrs = ["fault_simulator.h"],
    deps = [
        "//common:clip_record",
        "//common:disk_model",
        "//common:status",
        "//common:wire",
        "//coordinator:chores",
        "//coordinator:placement",
        "//coordinator:scheduler",
        "//coordinator:stocktaking",
        "//coordinator/policies:segue_policy",
        "//tools/sim:dice",
        "//tools/sim:simulated_disk",
    ],
)

cc_library(
    name = "sim_faults_command",
    srcs = ["sim_faults_command.cc"],
    hdrs = ["sim_faults_command.h"],
    copts = COLD,
    deps = [
        ":fault_simulator",
        "//third_party:json",
        "//tools/cli:command",
    ],
)
