load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "metrics_server",
    srcs = ["metrics_server.cc"],
    hdrs = ["metrics_server.h"],
    deps = [
        ":listener",
        ":router",
        "//common/metrics",
    ],
)

cc_library(
    name = "conditions",
    srcs = ["conditions.cc"],
    hdrs = ["conditions.h"],
    deps = [
        ":message",
        "//common/runtime:crc32c",
    ],
)

cc_library(
    name = "exchange",
    srcs = ["exchange.cc"],
    hdrs = ["exchange.h"],
    deps = [
        ":message",
        "//common/security:signed_token",
    ],
)

cc_library(
    name = "listener",
    srcs = [
        "connection.cc",
        "connection.h",
        "listener.cc",
        "socket.cc",
        "socket.h",
    ],
    hdrs = ["listener.h"],
    deps = [
        ":conditions",
        ":exchange",
        ":request_parser",
        "//common/runtime:event_loop",
        "//common/runtime:file_pages",
        "//common/runtime:listen_address",
        "//common/runtime:log",
        "//common/security:authorizer",
        "//common/security:tls_server",
        "//third_party:boost",
    ],
)

cc_library(
    name = "message",
    srcs = ["message.cc"],
    hdrs = ["message.h"],
    deps = [
        "//common/runtime:status",
        "//third_party:json",
    ],
)

cc_library(
    name = "relay",
    srcs = ["relay.cc"],
    hdrs = ["relay.h"],
    deps = [
        ":exchange",
        "//common/rpc",
        "//proto:relay",
    ],
)

cc_library(
    name = "request_parser",
    srcs = ["request_parser.cc"],
    hdrs = ["request_parser.h"],
    deps = [
        ":message",
        "//third_party:boost",
    ],
)

cc_library(
    name = "router",
    srcs = ["router.cc"],
    hdrs = ["router.h"],
    deps = [
        ":exchange",
        "//common/security:authorizer",
        "//common/security:upload_token",
    ],
)

cc_library(
    name = "tunnel",
    srcs = ["tunnel.cc"],
    hdrs = ["tunnel.h"],
    deps = [
        ":exchange",
        ":tunnel_frames",
        "//common/runtime:event_loop",
    ],
)

cc_library(
    name = "tunnel_frames",
    srcs = ["tunnel_frames.cc"],
    hdrs = ["tunnel_frames.h"],
    deps = [
        ":message",
        "//common/mp4:bytes",
        "//third_party:json",
    ],
)

cc_library(
    name = "web_socket",
    srcs = ["web_socket.cc"],
    hdrs = ["web_socket.h"],
    # Beast's templates are slow to compile at -O2.
    copts = ["-O1"],
    deps = [
        ":exchange",
        "//common/runtime:event_loop",
        "//third_party:boost",
    ],
)
