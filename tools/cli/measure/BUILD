load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "bench_command",
    srcs = ["bench_command.cc"],
    hdrs = ["bench_command.h"],
    copts = COLD,
    deps = [
        "//tools/bench:grpc_player",
        "//tools/bench:load_generator",
        "//tools/bench:report",
        "//tools/cli/framework:progress",
    ],
)

cc_library(
    name = "study_commands",
    srcs = [
        "papers_command.cc",
        "plan_command.cc",
        "sim_command.cc",
    ],
    hdrs = ["study_commands.h"],
    copts = COLD,
    deps = [
        "//tools/sim/papers:comparison",
        "//tools/sim/plan:plan_flags",
        "//tools/sim/study",
        "//tools/sim/study:scenario_flags",
    ],
)

cc_library(
    name = "sim_faults_command",
    srcs = ["sim_faults_command.cc"],
    hdrs = ["sim_faults_command.h"],
    copts = COLD,
    deps = [
        "//third_party:json",
        "//tools/cli/framework:command",
        "//tools/sim/faults:fault_simulator",
    ],
)

cc_library(
    name = "sim_links_command",
    srcs = ["sim_links_command.cc"],
    hdrs = ["sim_links_command.h"],
    copts = COLD,
    deps = [
        "//common/runtime:text_file",
        "//third_party:json",
        "//tools/cli/framework:command",
        "//tools/sim/links:link_simulator",
    ],
)
