package(default_visibility = [
    "//tests:__subpackages__",
    "//tools:__subpackages__",
])

cc_library(
    name = "record",
    srcs = ["record.cc"],
    hdrs = ["record.h"],
    copts = ["-O0"],  # Runs once; optimising it would only slow the build.
    deps = [
        "//common:units",
        "//third_party:json",
    ],
)

cc_library(
    name = "plot",
    srcs = ["plot.cc"],
    hdrs = ["plot.h"],
    copts = ["-O0"],  # Runs once; optimising it would only slow the build.
    deps = [
        "//common:text_file",
        "//tools/packager:scratch_dir",
        "//tools/packager:subprocess",
    ],
)

cc_library(
    name = "parameters",
    srcs = ["parameters.cc"],
    hdrs = ["parameters.h"],
    copts = ["-O0"],  # Runs once; optimising it would only slow the build.
    deps = [
        "//common:units",
        "//coordinator/policies:registry",
    ],
)

cc_library(
    name = "sweep",
    srcs = ["sweep.cc"],
    hdrs = ["sweep.h"],
    copts = ["-O0"],  # Runs once; optimising it would only slow the build.
    deps = [
        "//common:status",
        "//common:units",
    ],
)

cc_library(
    name = "study",
    srcs = ["study.cc"],
    hdrs = ["study.h"],
    copts = ["-O0"],  # Runs once; optimising it would only slow the build.
    deps = [
        ":parameters",
        ":plot",
        ":record",
        ":sweep",
        "//tools/cli:command",
    ],
)
