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
