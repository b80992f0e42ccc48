package(default_visibility = [
    "//network_node:__subpackages__",
    "//tests:__subpackages__",
])

# For code that no video passes through: it builds in about half the time.
QUICK_BUILD = ["-O0"]

cc_library(
    name = "ask_coordinator",
    hdrs = ["ask_coordinator.h"],
    deps = [
        ":json_replies",
        "//common:clip_record",
        "//common/http:exchange",
        "//network_node:core",
        "//proto:story",
    ],
)

cc_library(
    name = "catalog_routes",
    srcs = ["catalog_routes.cc"],
    hdrs = ["catalog_routes.h"],
    copts = QUICK_BUILD,
    deps = [
        ":ask_coordinator",
        "//common/http:router",
    ],
)

cc_library(
    name = "clip_routes",
    srcs = ["clip_routes.cc"],
    hdrs = ["clip_routes.h"],
    deps = [
        ":ask_coordinator",
        ":range_transfer",
        ":stitch",
        "//common/http:conditions",
        "//common/http:router",
        "//network_node/hls:piece",
        "//network_node/hls:playlist",
    ],
)

cc_library(
    name = "cluster_routes",
    srcs = ["cluster_routes.cc"],
    hdrs = ["cluster_routes.h"],
    copts = QUICK_BUILD,
    deps = [
        ":ask_coordinator",
        "//common/http:router",
    ],
)

cc_library(
    name = "cors",
    srcs = ["cors.cc"],
    hdrs = ["cors.h"],
    deps = ["//common/http:exchange"],
)

cc_library(
    name = "http_server",
    srcs = ["http_server.cc"],
    hdrs = ["http_server.h"],
    deps = [
        ":catalog_routes",
        ":clip_routes",
        ":cluster_routes",
        ":cors",
        ":metrics",
        ":page_routes",
        ":stream_routes",
        "//common/http:listener",
        "//network_node:story_links",
    ],
)

cc_library(
    name = "json_replies",
    srcs = ["json_replies.cc"],
    hdrs = ["json_replies.h"],
    copts = QUICK_BUILD,
    deps = [
        "//proto:coordinator",
        "//proto:story",
        "//third_party:absl",
        "//third_party:json",
    ],
)

cc_library(
    name = "metrics",
    srcs = ["metrics.cc"],
    hdrs = ["metrics.h"],
    copts = QUICK_BUILD,
    deps = [
        "//common:metrics",
        "//common/http:listener",
        "//network_node:core",
    ],
)

cc_library(
    name = "page_routes",
    srcs = ["page_routes.cc"],
    hdrs = ["page_routes.h"],
    copts = QUICK_BUILD,
    deps = [
        "//common/http:conditions",
        "//common/http:router",
        "//network_node/web:files",
    ],
)

cc_library(
    name = "play_clock",
    hdrs = ["play_clock.h"],
    deps = ["//common:terms"],
)

cc_library(
    name = "range_transfer",
    srcs = ["range_transfer.cc"],
    hdrs = ["range_transfer.h"],
    deps = [
        ":reader",
        "//common/http:exchange",
    ],
)

cc_library(
    name = "reader",
    srcs = ["reader.cc"],
    hdrs = ["reader.h"],
    deps = [
        ":play_clock",
        "//network_node:core",
    ],
)

cc_library(
    name = "stitch",
    srcs = ["stitch.cc"],
    hdrs = ["stitch.h"],
    copts = QUICK_BUILD,
    deps = ["//common/http:message"],
)

cc_library(
    name = "story_guide",
    srcs = ["story_guide.cc"],
    hdrs = ["story_guide.h"],
    copts = QUICK_BUILD,
    deps = [
        "//common/story",
        "//network_node:core",
        "//network_node:cue",
    ],
)

cc_library(
    name = "stream_order",
    srcs = ["stream_order.cc"],
    hdrs = ["stream_order.h"],
    copts = QUICK_BUILD,
    deps = [
        "//common:status",
        "//third_party:json",
    ],
)

cc_library(
    name = "stream_routes",
    srcs = ["stream_routes.cc"],
    hdrs = ["stream_routes.h"],
    copts = QUICK_BUILD,
    deps = [
        ":ask_coordinator",
        ":stream_session",
        "//common:random",
        "//common/http:router",
    ],
)

cc_library(
    name = "stream_session",
    srcs = ["stream_session.cc"],
    hdrs = ["stream_session.h"],
    deps = [
        ":json_replies",
        ":story_guide",
        ":stream_order",
        "//common/http:exchange",
        "//common/mp4:bytes",
        "//network_node:stream",
    ],
)
