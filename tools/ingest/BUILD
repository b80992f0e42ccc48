load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "limits",
    hdrs = ["limits.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "scratch",
    srcs = ["scratch.cc"],
    hdrs = ["scratch.h"],
    copts = COLD,
    deps = [
        "//common/runtime:file",
        "//common/runtime:log",
        "//common/runtime:status",
    ],
)

cc_library(
    name = "title_options",
    srcs = ["title_options.cc"],
    hdrs = ["title_options.h"],
    copts = COLD,
    deps = [
        "//common/http:message",
        "//common/model:clip_record",
        "//common/runtime:text_file",
        "//tools/packager:ladder",
        "//tools/subtitles:language",
    ],
)

cc_library(
    name = "job_process",
    srcs = ["job_process.cc"],
    hdrs = ["job_process.h"],
    copts = COLD,
    deps = [
        ":scratch",
        ":title_options",
        "//common/security:authorizer",
        "//tools/cluster:store_title",
        "//tools/packager:references",
        "//tools/subtitles:sidecar",
        "//tools/system:confinement",
        "//tools/system:subprocess",
    ],
)

cc_library(
    name = "jobs",
    srcs = ["jobs.cc"],
    hdrs = [
        "job.h",
        "jobs.h",
    ],
    copts = COLD,
    deps = [
        ":job_process",
        ":limits",
        ":scratch",
        "//common/metrics",
        "//common/runtime:event_loop",
        "//common/runtime:units",
    ],
)

cc_library(
    name = "receptions",
    srcs = ["receptions.cc"],
    hdrs = ["receptions.h"],
    copts = COLD,
    deps = [
        ":jobs",
        "//common/http:exchange",
    ],
)

cc_library(
    name = "small_bodies",
    srcs = ["small_bodies.cc"],
    hdrs = ["small_bodies.h"],
    copts = COLD,
    deps = [
        "//common/http:exchange",
        "//common/runtime:event_loop",
        "//common/runtime:units",
    ],
)

cc_library(
    name = "library",
    srcs = ["library.cc"],
    hdrs = ["library.h"],
    copts = COLD,
    deps = [
        ":small_bodies",
        "//common/runtime:text_file",
        "//third_party:json",
        "//tools/cli/stories:story_clips",
        "//tools/cluster:connection",
    ],
)

cc_library(
    name = "routes",
    srcs = [
        "routes.cc",
        "subtitle_route.cc",
        "tus_routes.cc",
    ],
    hdrs = ["routes.h"],
    copts = COLD,
    deps = [
        ":library",
        ":receptions",
        "//common/http:conditions",
        "//common/http:router",
        "//common/model:clip_summary",
        "//network_node/http:node_address",
        "//third_party:json",
    ],
)

cc_library(
    name = "ingest_server",
    srcs = [
        "ingest_server.cc",
        "ingest_settings.cc",
    ],
    hdrs = ["ingest_server.h"],
    copts = COLD,
    deps = [
        ":limits",
        ":routes",
        "//common/http:relay",
        "//common/rpc:heartbeat",
        "//common/runtime:advertise",
        "//tools/cluster:certificate_authority",
        "//tools/cluster:settings",
    ],
)
