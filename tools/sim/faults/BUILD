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
        "storage.cc",
        "storage.h",
        "upkeep.cc",
        "upkeep.h",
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
        "//coordinator:placement",
        "//coordinator:reconcile",
        "//coordinator:repair_plan",
        "//coordinator:scheduler",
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
