load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "advertise",
    srcs = ["advertise.cc"],
    hdrs = ["advertise.h"],
    deps = [
        ":listen_address",
    ],
)

cc_library(
    name = "crc32c",
    srcs = ["crc32c.cc"],
    hdrs = ["crc32c.h"],
    deps = [
        "//third_party:absl",
        "//third_party:isal",
    ],
)

cc_library(
    name = "environment",
    hdrs = ["environment.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "event_loop",
    srcs = ["event_loop.cc"],
    hdrs = ["event_loop.h"],
    deps = [
        ":environment",
        "//third_party:absl",
        "//third_party:boost",
    ],
)

cc_library(
    name = "file_pages",
    srcs = ["file_pages.cc"],
    hdrs = ["file_pages.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "log",
    srcs = ["log.cc"],
    hdrs = ["log.h"],
    copts = COLD,
    deps = [
        ":environment",
        ":rate_limit",
        "//third_party:absl",
        "//third_party:json",
        "//third_party:spdlog",
    ],
)

cc_library(
    name = "log_dedup",
    hdrs = ["log_dedup.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "status",
    srcs = ["status.cc"],
    hdrs = ["status.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "text_file",
    srcs = ["text_file.cc"],
    hdrs = ["text_file.h"],
    deps = [":status"],
)

cc_library(
    name = "units",
    srcs = ["units.cc"],
    hdrs = ["units.h"],
    deps = [":status"],
)

cc_library(
    name = "file",
    srcs = ["file.cc"],
    hdrs = ["file.h"],
    deps = [
        ":status",
    ],
)

cc_library(
    name = "listen_address",
    srcs = ["listen_address.cc"],
    hdrs = ["listen_address.h"],
    deps = [
        ":file",
    ],
)

cc_library(
    name = "random",
    srcs = ["random.cc"],
    hdrs = ["random.h"],
    deps = [
        ":environment",
        ":status",
    ],
)

cc_library(
    name = "rate_limit",
    hdrs = ["rate_limit.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "waker",
    hdrs = ["waker.h"],
    deps = [":event_loop"],
)
