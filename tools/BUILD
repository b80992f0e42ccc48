cc_binary(
    name = "segue",
    srcs = ["main.cc"],
    visibility = ["//visibility:public"],
    deps = [
        "//third_party:allocator",
        "//tools/admin:commands",
        "//tools/bench:bench_command",
        "//tools/cli:command",
        "//tools/clips:commands",
        "//tools/cluster:server_commands",
        "//tools/cluster:up_command",
        "//tools/papers:papers_command",
        "//tools/plan:plan_command",
        "//tools/sim:sim_command",
        "//tools/sim/faults:sim_faults_command",
        "//tools/story:story_command",
    ],
)
