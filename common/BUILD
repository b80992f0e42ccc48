package(default_visibility = ["//visibility:public"])

cc_library(
    name = "advertise",
    srcs = ["advertise.cc"],
    hdrs = ["advertise.h"],
    deps = [
        ":listen_address",
    ],
)

cc_library(
    name = "clip_index",
    srcs = ["clip_index.cc"],
    hdrs = ["clip_index.h"],
    deps = [
        ":status",
        "//proto:media",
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
    name = "disk_model",
    srcs = [
        "disk_model.cc",
        "drive_file.cc",
    ],
    hdrs = ["disk_model.h"],
    deps = [
        ":status",
        ":text_file",
        ":units",
    ],
)

cc_library(
    name = "event_loop",
    srcs = ["event_loop.cc"],
    hdrs = ["event_loop.h"],
    deps = [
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
    name = "ids",
    hdrs = ["ids.h"],
)

cc_library(
    name = "layout",
    srcs = ["layout.cc"],
    hdrs = ["layout.h"],
    deps = [
        ":ids",
        "//third_party:absl",
    ],
)

cc_library(
    name = "log",
    srcs = ["log.cc"],
    hdrs = ["log.h"],
    copts = ["-O0"],  # Rarely runs; optimising it would only slow the build.
    deps = [
        "//third_party:absl",
        "//third_party:json",
        "//third_party:spdlog",
    ],
)

cc_library(
    name = "new_causes",
    hdrs = ["new_causes.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "status",
    srcs = ["status.cc"],
    hdrs = ["status.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "terms",
    hdrs = ["terms.h"],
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
    name = "record_store",
    srcs = ["record_store.cc"],
    hdrs = ["record_store.h"],
    deps = [
        ":file",
        "//third_party:rocksdb",
    ],
)

cc_library(
    name = "random",
    srcs = ["random.cc"],
    hdrs = ["random.h"],
    deps = [
        ":status",
    ],
)

cc_library(
    name = "clip_record",
    srcs = ["clip_record.cc"],
    hdrs = ["clip_record.h"],
    deps = [
        ":layout",
        ":status",
        "//proto:clip",
    ],
)

cc_library(
    name = "percentile",
    hdrs = ["percentile.h"],
)

cc_library(
    name = "wire",
    hdrs = ["wire.h"],
    deps = [
        ":terms",
        "//proto:storage",
    ],
)

cc_library(
    name = "heartbeat",
    srcs = ["heartbeat.cc"],
    hdrs = ["heartbeat.h"],
    deps = [
        ":log",
        ":new_causes",
        "//common/rpc",
        "//proto:coordinator",
    ],
)

cc_library(
    name = "histogram",
    hdrs = ["histogram.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "metrics",
    srcs = ["metrics.cc"],
    hdrs = ["metrics.h"],
    deps = [
        ":file",
        ":histogram",
        ":log",
        "//common/security:guard",
        "//third_party:prometheus",
    ],
)

cc_library(
    name = "leadership",
    hdrs = ["leadership.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "metrics_server",
    srcs = ["metrics_server.cc"],
    hdrs = ["metrics_server.h"],
    deps = [
        ":metrics",
        "//common/http:server",
    ],
)
