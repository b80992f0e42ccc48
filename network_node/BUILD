package(default_visibility = [
    "//network_node:__subpackages__",
    "//tests:__subpackages__",
])

cc_library(
    name = "core",
    srcs = ["core.cc"],
    hdrs = ["core.h"],
    deps = [
        ":departure",
        ":fetcher",
        ":library",
        ":seats",
    ],
)

cc_library(
    name = "departure",
    srcs = ["departure.cc"],
    hdrs = ["departure.h"],
    deps = [
        "//common:event_loop",
    ],
)

cc_library(
    name = "network_node",
    srcs = ["network_node.cc"],
    hdrs = ["network_node.h"],
    visibility = [
        "//tests:__subpackages__",
        "//tools:__subpackages__",
    ],
    deps = [
        ":viewer_service",
        "//common:advertise",
        "//common:heartbeat",
        "//network_node/http:http_server",
    ],
)

cc_library(
    name = "clip",
    hdrs = ["clip.h"],
    deps = [
        "//common:clip_index",
        "//common:layout",
        "//proto:clip",
    ],
)

cc_library(
    name = "cue",
    hdrs = ["cue.h"],
    deps = [
        "//third_party:absl",
    ],
)

cc_library(
    name = "node_stats",
    srcs = ["node_stats.cc"],
    hdrs = ["node_stats.h"],
    deps = [
        "//common:histogram",
        "//common:percentile",
        "//third_party:absl",
    ],
)

cc_library(
    name = "rate_limit",
    hdrs = ["rate_limit.h"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "schedule_link",
    srcs = ["schedule_link.cc"],
    hdrs = ["schedule_link.h"],
    deps = [
        ":rate_limit",
        "//common:leadership",
        "//common:log",
        "//common:new_causes",
        "//common/rpc",
        "//proto:schedule",
    ],
)

cc_library(
    name = "block_reader",
    srcs = ["block_reader.cc"],
    hdrs = ["block_reader.h"],
    deps = [
        ":clip",
        ":congestion",
        ":node_stats",
        ":schedule_link",
        ":storage_link",
        "//common:wire",
    ],
)

cc_library(
    name = "congestion",
    srcs = ["congestion.cc"],
    hdrs = ["congestion.h"],
    visibility = ["//tests:__subpackages__"],
    deps = ["//third_party:absl"],
)

cc_library(
    name = "storage_link",
    srcs = ["storage_link.cc"],
    hdrs = ["storage_link.h"],
    visibility = ["//tests:__subpackages__"],
    deps = [
        "//common:wire",
        "//common/rpc",
        "//proto:pipe",
    ],
)

cc_library(
    name = "fetcher",
    srcs = ["fetcher.cc"],
    hdrs = ["fetcher.h"],
    deps = [
        ":block_reader",
        "//common:file_pages",
    ],
)

cc_library(
    name = "seats",
    srcs = ["seats.cc"],
    hdrs = ["seats.h"],
    deps = [
        ":clip",
        ":node_stats",
        ":schedule_link",
        "//common:wire",
    ],
)

cc_library(
    name = "library",
    srcs = ["library.cc"],
    hdrs = ["library.h"],
    deps = [
        ":fetcher",
        "//common:clip_record",
        "//proto:coordinator",
    ],
)

cc_library(
    name = "itinerary",
    srcs = ["itinerary.cc"],
    hdrs = ["itinerary.h"],
    deps = [
        ":clip",
        ":cue",
        "//common:clip_record",
    ],
)

cc_library(
    name = "read_ahead",
    srcs = ["read_ahead.cc"],
    hdrs = ["read_ahead.h"],
    deps = [
        ":fetcher",
        ":itinerary",
        ":seats",
    ],
)

cc_library(
    name = "stream",
    srcs = ["stream.cc"],
    hdrs = ["stream.h"],
    deps = [
        ":core",
        ":rate_limit",
        ":read_ahead",
        "//common/mp4:splicer",
    ],
)

cc_library(
    name = "story_links",
    srcs = ["story_links.cc"],
    hdrs = ["story_links.h"],
    copts = ["-O0"],
    deps = [
        "//common:clip_record",
        "//common/rpc",
        "//common/security:pass",
        "//proto:story",
    ],
)

cc_library(
    name = "viewer_service",
    srcs = [
        "viewer_service.cc",
        "watch_gate.cc",
        "watch_gate.h",
    ],
    hdrs = ["viewer_service.h"],
    deps = [
        ":story_links",
        ":stream",
        "//proto:viewer",
    ],
)
