cc_binary(
    name = "segue",
    srcs = ["main.cc"],
    visibility = ["//visibility:public"],
    deps = [
        "//third_party:allocator",
        "//tools/cli/admin:commands",
        "//tools/cli/clips:commands",
        "//tools/cli/framework:command",
        "//tools/cli/framework:reference_commands",
        "//tools/cli/measure:bench_command",
        "//tools/cli/measure:sim_faults_command",
        "//tools/cli/measure:sim_links_command",
        "//tools/cli/measure:study_commands",
        "//tools/cli/security:commands",
        "//tools/cli/servers:commands",
        "//tools/cli/stories:story_command",
    ],
)
