package(default_visibility = [
    "//tests:__subpackages__",
    "//tools:__subpackages__",
])

cc_library(
    name = "command",
    srcs = ["command.cc"],
    hdrs = ["command.h"],
    copts = ["-O0"],  # Runs once; optimising it would only slow the build.
    deps = [
        "//third_party:absl",
        "//third_party:cli11",
    ],
)

cc_library(
    name = "interrupt",
    srcs = ["interrupt.cc"],
    hdrs = ["interrupt.h"],
    deps = [
        "//common:event_loop",
        "//common:status",
    ],
)

cc_library(
    name = "progress",
    srcs = ["progress.cc"],
    hdrs = ["progress.h"],
    deps = [
        "//common:event_loop",
    ],
)

cc_library(
    name = "output_file",
    srcs = ["output_file.cc"],
    hdrs = ["output_file.h"],
    deps = [
        ":command",
        "//common:file",
    ],
)

cc_library(
    name = "flag_values",
    hdrs = ["flag_values.h"],
    deps = [
        ":command",
    ],
)
