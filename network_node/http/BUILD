load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "coordinator_proxy",
    hdrs = ["coordinator_proxy.h"],
    deps = [
        ":json_replies",
        "//common/http:exchange",
        "//common/model:clip_record",
        "//network_node/playback:node_context",
        "//proto:story",
    ],
)

cc_library(
    name = "catalog_routes",
    srcs = ["catalog_routes.cc"],
    hdrs = ["catalog_routes.h"],
    copts = COLD,
    deps = [
        ":coordinator_proxy",
        "//common/http:router",
        "//common/model:story",
    ],
)

cc_library(
    name = "attachments",
    srcs = ["attachments.cc"],
    hdrs = ["attachments.h"],
    copts = COLD,
    deps = [
        ":clip_request",
        ":range_transfer",
        ":stitch",
        "//common/model:web_vtt",
        "//network_node/hls:subtitles",
    ],
)

cc_library(
    name = "clip_request",
    srcs = ["clip_request.cc"],
    hdrs = ["clip_request.h"],
    copts = COLD,
    deps = [
        "//common/http:conditions",
        "//common/http:router",
        "//network_node/fetch:clip",
    ],
)

cc_library(
    name = "clip_routes",
    srcs = ["clip_routes.cc"],
    hdrs = ["clip_routes.h"],
    deps = [
        ":attachments",
        ":clip_request",
        ":coordinator_proxy",
        ":playlists",
        ":range_transfer",
        ":stitch",
        "//common/http:conditions",
        "//common/http:router",
        "//network_node/hls:playlist",
        "//network_node/hls:sound",
        "//network_node/hls:stitched_segment",
    ],
)

cc_library(
    name = "cluster_routes",
    srcs = ["cluster_routes.cc"],
    hdrs = ["cluster_routes.h"],
    copts = COLD,
    deps = [
        ":coordinator_proxy",
        ":json_replies",
        ":node_address",
        "//common/http:router",
    ],
)

cc_library(
    name = "cors",
    srcs = ["cors.cc"],
    hdrs = ["cors.h"],
    deps = [
        "//common/http:exchange",
        "//common/runtime:advertise",
    ],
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
        ":story_stats_routes",
        ":stream_routes",
        ":tunnel_routes",
        ":upload_routes",
        "//common/http:listener",
        "//network_node/http/openapi:route",
        "//network_node/session:story_links",
    ],
)

cc_library(
    name = "json_replies",
    srcs = ["json_replies.cc"],
    hdrs = ["json_replies.h"],
    copts = COLD,
    deps = [
        ":story_json",
        "//common/model:clip_summary",
        "//common/model:node_role",
        "//common/model:story_stats_json",
        "//network_node/session",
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
    copts = COLD,
    deps = [
        "//common/http:listener",
        "//common/metrics",
        "//common/metrics:capacity_metrics",
        "//common/security:certificate_metrics",
        "//network_node/playback:node_context",
    ],
)

cc_library(
    name = "node_address",
    srcs = ["node_address.cc"],
    hdrs = ["node_address.h"],
    copts = COLD,
    deps = [
        "//common/http:message",
        "//common/runtime:advertise",
        "//common/runtime:crc32c",
        "//common/runtime:random",
    ],
)

cc_library(
    name = "page_routes",
    srcs = ["page_routes.cc"],
    hdrs = ["page_routes.h"],
    copts = COLD,
    deps = [
        "//common/http:conditions",
        "//common/http:router",
        "//network_node/web:files",
    ],
)

cc_library(
    name = "playlists",
    srcs = ["playlists.cc"],
    hdrs = ["playlists.h"],
    copts = COLD,
    deps = [
        ":clip_request",
        ":stitch",
        "//common/model:clip_summary",
        "//network_node/hls:master_playlist",
        "//network_node/hls:playlist",
        "//network_node/hls:sound",
        "//network_node/hls:subtitles",
    ],
)

cc_library(
    name = "range_transfer",
    srcs = ["range_transfer.cc"],
    hdrs = ["range_transfer.h"],
    deps = [
        "//common/http:exchange",
        "//network_node/playback:range_reader",
    ],
)

cc_library(
    name = "stitch",
    srcs = ["stitch.cc"],
    hdrs = ["stitch.h"],
    copts = COLD,
    deps = ["//common/http:message"],
)

cc_library(
    name = "story_json",
    srcs = ["story_json.cc"],
    hdrs = ["story_json.h"],
    copts = COLD,
    deps = [
        "//common/model:story",
        "//third_party:json",
    ],
)

cc_library(
    name = "story_stats_routes",
    srcs = ["story_stats_routes.cc"],
    hdrs = ["story_stats_routes.h"],
    copts = COLD,
    deps = [
        ":coordinator_proxy",
        ":stream_request",
        "//common/http:router",
        "//network_node/session:story_links",
        "//proto:story_stats",
    ],
)

cc_library(
    name = "stream_request",
    srcs = ["stream_request.cc"],
    hdrs = ["stream_request.h"],
    deps = [
        "//common/model:story_counts",
        "//common/model:story_variables",
        "//common/runtime:status",
        "//network_node/adaptation:slice_sender",
        "//third_party:json",
    ],
)

cc_library(
    name = "stream_routes",
    srcs = ["stream_routes.cc"],
    hdrs = ["stream_routes.h"],
    copts = COLD,
    deps = [
        ":node_address",
        ":stream_session",
        "//common/http:router",
    ],
)

cc_library(
    name = "stream_session",
    srcs = ["stream_session.cc"],
    hdrs = ["stream_session.h"],
    deps = [
        ":json_replies",
        ":stream_request",
        "//common/http:exchange",
        "//common/mp4:bytes",
    ],
)

cc_library(
    name = "tunnel_routes",
    srcs = ["tunnel_routes.cc"],
    hdrs = ["tunnel_routes.h"],
    copts = COLD,
    deps = [
        ":node_address",
        "//common/http:router",
        "//common/http:tunnel",
        "//common/http:web_socket",
    ],
)

cc_library(
    name = "upload_routes",
    srcs = ["upload_routes.cc"],
    hdrs = ["upload_routes.h"],
    copts = COLD,
    deps = [
        ":cluster_routes",
        ":node_address",
        "//common/http:relay",
        "//common/http:router",
        "//common/runtime:crc32c",
    ],
)
